export const STYLES = `
:host {
  --bg: var(--scope-background, light-dark(#fff, #171b22));
  --text: var(--scope-text, light-dark(#1b212b, #e4e8ef));
  --muted: var(--scope-muted, light-dark(#586273, #9ba6b7));
  --line: var(--scope-border, light-dark(#dde2ea, #303846));
  --accent: var(--scope-accent, light-dark(#2456d6, #82a9ff));
  --good: var(--scope-success, light-dark(#136c38, #5fd08b));
  --warn: var(--scope-warning, light-dark(#875200, #f0b952));
  --bad: var(--scope-danger, light-dark(#b82222, #ff8f87));
  --mono: ui-monospace, Menlo, Consolas, monospace;
  display: block; container-type: inline-size; color-scheme: light dark; overflow: hidden;
  font: 0.875rem/1.45 var(--scope-font, system-ui, sans-serif); font-variant-numeric: tabular-nums;
  color: var(--text); background: var(--bg);
  border: 1px solid var(--line); border-radius: var(--scope-radius, 12px);
}
:host([hidden]), [hidden], .aside:empty, .missed:empty { display: none !important; }
* { box-sizing: border-box; }
ul, ol, p { margin: 0; padding: 0; list-style: none; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
button, select {
  font: inherit; color: inherit; background: var(--bg); cursor: pointer; white-space: nowrap;
  min-height: 2rem; padding: 0 0.75rem; border: 1px solid var(--line); border-radius: 8px;
}
button:hover, select:hover { border-color: var(--muted); }
button[aria-disabled=true] { color: var(--muted); cursor: default; }

[data-state] { --tone: var(--muted); }
[data-state=running] { --tone: var(--accent); }
[data-state=succeeded] { --tone: var(--good); }
[data-state=failed], [data-state=lost] { --tone: var(--bad); }
[data-state=reconnecting], [data-state=stalled] { --tone: var(--warn); }

.summary { padding: 0.875rem 1rem; }
.head { display: flex; align-items: center; gap: 0.625rem; min-height: 2rem; margin-bottom: 0.625rem; }
.head button { margin-inline-start: auto; }
.title { font-size: 1.15em; font-weight: 600; overflow-wrap: anywhere; }
.status {
  padding: 0.15rem 0.6rem; border-radius: 1rem; font-size: 0.9em; font-weight: 600; white-space: nowrap;
  color: var(--tone); background: color-mix(in srgb, var(--tone) 11%, var(--bg));
}
.bar { height: 8px; border-radius: 4px; background: var(--line); overflow: hidden; }
.bar::after {
  content: ''; display: block; height: 100%; border-radius: inherit; background: var(--tone);
  width: calc(var(--fill) * 100%); transition: width 0.2s linear;
}
.busy::after { width: 30%; animation: slide 1.4s ease-in-out infinite; }
@keyframes slide { from { translate: -100%; } to { translate: 340%; } }
.figures { display: flex; justify-content: space-between; min-height: 1.45em; margin-top: 0.375rem; color: var(--muted); }
.figures .amount { color: var(--text); font-weight: 600; }
.notice:not(:empty) { margin-top: 0.375rem; color: var(--tone); }

.steps, .messages, .log, .trace { border-top: 1px solid var(--line); }
.steps { max-height: var(--scope-steps-height, 14rem); overflow: auto; padding: 0.5rem 1rem; }
.steps li { display: flex; align-items: center; gap: 0.5rem; padding-block: 0.15rem; padding-inline-start: calc(var(--depth) * 1.25rem); }
.mark { flex: 0 0 1rem; text-align: center; color: var(--tone); }
.name { flex: 1; min-width: 0; overflow-wrap: anywhere; }
.steps .bar { flex: 0 0 min(7rem, 15cqw); height: 4px; }
.steps .amount, .steps .time { flex: none; text-align: end; color: var(--muted); }
.steps .amount { min-width: 2.25rem; }
.steps .time { min-width: 3.5rem; }
.aside { padding-top: 0.25rem; color: var(--muted); }

.messages { position: relative; }
.tools { display: flex; flex-wrap: wrap; align-items: center; gap: 0.25rem 0.625rem; padding: 0.5rem 1rem; color: var(--muted); }
.tools select { margin-inline-start: auto; color: var(--text); }
.missed { color: var(--warn); font-weight: 600; }
.log { position: relative; max-height: var(--scope-log-height, 16rem); overflow: auto; overflow-anchor: none; padding: 0.375rem 1rem; }
.log li { display: flex; align-items: baseline; gap: 0.625rem; padding: 0.125rem 0; --tone: var(--muted); }
.log .time, .level { flex: none; font: 0.85em var(--mono); color: var(--muted); }
.level { width: 5ch; color: var(--tone); font-weight: 600; }
.text { min-width: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
.log [data-level=trace], .log [data-level=debug] { color: var(--muted); }
.log [data-level=info] { --tone: var(--accent); }
.log [data-level=warn] { --tone: var(--warn); }
.log [data-level=error], .log [data-level=fatal] { --tone: var(--bad); color: var(--bad); }
.latest { position: absolute; inset: auto 1.5rem 0.75rem auto; box-shadow: 0 2px 8px #0004; }

.trace { display: flex; align-items: center; justify-content: space-between; gap: 0.75rem; padding: 0.5rem 1rem; }
.trace code { font: 0.85em var(--mono); color: var(--muted); overflow-wrap: anywhere; }

@container (max-width: 28rem) { .log .time { display: none; } }
@media (pointer: coarse) { button, select { min-height: 2.75rem; } }
@media (prefers-reduced-motion) { .bar::after { transition: none; animation: none; } }
@media (forced-colors: active) { .bar { border: 1px solid; } .bar::after { background: Highlight; } }
`;
