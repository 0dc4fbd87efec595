export const RUN_STYLES = `
.heading { padding: 0.875rem 1rem; }
.head { display: flex; flex-wrap: wrap; align-items: center; gap: 0.375rem 0.5rem; min-height: 2rem; margin-bottom: 0.625rem; }
.cancel { margin-inline-start: auto; }
.tally, .chosen { padding: 0 0.6rem; border-radius: 1rem; font-size: 0.9em; font-weight: 600; color: var(--tone, var(--accent)); }
@media (pointer: fine) { .tally, .chosen { min-height: 1.625rem; } }
.tally[aria-pressed=true] { color: var(--bg); background: var(--tone); border-color: var(--tone); }
.chosen { max-width: 14rem; overflow: hidden; text-overflow: ellipsis; }
.title { font-size: 1.15em; font-weight: 600; overflow-wrap: anywhere; }
.figures { display: flex; gap: 0 0.625rem; min-height: 1.45em; white-space: nowrap; margin-top: 0.375rem; color: var(--muted); }
.figures .amount { color: var(--text); font-weight: 600; }
.figures .amount:empty { display: none; }
.activity { overflow: hidden; text-overflow: ellipsis; color: var(--text); }
.figures:dir(rtl) .activity { text-align: right; }
.clock { margin-inline-start: auto; }
.counters { display: flex; flex-wrap: wrap; gap: 0 1rem; margin-top: 0.375rem; color: var(--muted); overflow-wrap: anywhere; }
.counters b { color: var(--text); font-weight: 600; }
.clock, .tally, .count, .opener .amount, .steps .time { unicode-bidi: plaintext; }
.notice:not(:empty) { margin-top: 0.375rem; color: var(--tone); }

.result, .steps, .messages, .log, .trace { border-top: 1px solid var(--line); }
.result { padding: 0.5rem 1rem; }
.result summary { font-weight: 600; }
summary { cursor: pointer; }
pre {
  margin: 0.25rem 0; padding: 0.5rem 0.625rem; border-radius: 6px; font: 0.85em/1.5 var(--mono); white-space: pre-wrap;
  overflow-wrap: anywhere; color: var(--text); background: color-mix(in srgb, var(--text) 6%, var(--bg));
}
.result pre { max-height: 10rem; overflow: auto; }
.steps { max-height: var(--scope-steps-height, 14rem); overflow: auto; padding: 0.5rem; }
.steps button {
  display: grid; grid-template-columns: minmax(0, 2fr) minmax(0, 3fr) 2.75rem 4.75rem; align-items: center; gap: 0.5rem;
  width: 100%; padding: 0.125rem 0.5rem; border: 0; text-align: start; white-space: normal;
}
@media (pointer: fine) { .steps button { min-height: 1.625rem; } }
.steps button:hover, .steps [aria-pressed=true] { background: color-mix(in srgb, var(--accent) 9%, var(--bg)); }
.steps [aria-pressed=true] .name { font-weight: 600; }
.step { display: flex; gap: 0.375rem; padding-inline-start: calc(var(--depth) * 0.875rem); }
.mark { flex: 0 0 1rem; text-align: center; color: var(--tone); }
.name { min-width: 0; overflow-wrap: anywhere; }
.track { padding-block: 2px; background: linear-gradient(var(--line), var(--line)) center / 100% 1px no-repeat; }
.track .bar {
  display: block; width: max(4px, var(--span) * 100%); margin-inline-start: min(100% - 4px, var(--from) * 100%);
  border-radius: 2px; background: color-mix(in srgb, var(--tone) 35%, var(--bg));
}
.steps .amount, .steps .time { text-align: end; white-space: nowrap; color: var(--muted); }
.aside { padding: 0.25rem 0.5rem; color: var(--muted); }

.messages { position: relative; }
.tools { display: flex; flex-wrap: wrap; align-items: center; gap: 0.375rem 0.5rem; padding: 0.5rem 1rem; }
.tools + .tools { padding-top: 0; }
.tools input { flex: 1 1 10rem; width: 0; }
.count { color: var(--muted); }
.actions { display: flex; gap: 0.5rem; margin-inline-start: auto; }
.missed:empty { display: none; }
.missed { color: var(--warn); font-weight: 600; }
.log { position: relative; max-height: var(--scope-log-height, 16rem); overflow: auto; overflow-anchor: none; padding: 0.375rem 1rem; }
.log li { --tone: var(--muted); }
.line { display: flex; align-items: baseline; gap: 0.625rem; padding: 0.125rem 0; }
summary.line::after {
  content: ''; flex: none; width: 0.45em; height: 0.45em; margin-inline-end: 0.25em; border: solid var(--muted);
  border-width: 0 2px 2px 0; rotate: -45deg; translate: 0 -0.1em;
}
summary.line:dir(rtl)::after { rotate: 135deg; }
[open] > summary.line::after { rotate: 45deg; }
summary.line:hover .text { text-decoration: underline; }
.log pre { margin-inline-start: 1rem; }
.log .time, .level { flex: none; font: 0.85em var(--mono); color: var(--muted); }
.level { min-width: 5ch; color: var(--tone); font-weight: 600; }
.text { min-width: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
.lines { font: 0.85em/1.2 var(--mono); white-space: pre; overflow-x: auto; }
.log [data-level=trace], .log [data-level=debug] { color: var(--muted); }
.log [data-level=info] { --tone: var(--accent); }
.log [data-level=warn] { --tone: var(--warn); }
.log [data-level=error], .log [data-level=fatal] { --tone: var(--bad); color: var(--bad); }
.latest { position: absolute; bottom: 0.75rem; inset-inline-end: 1.5rem; box-shadow: 0 2px 8px #0004; }

.trace { display: flex; align-items: center; justify-content: space-between; gap: 0.75rem; padding: 0.5rem 1rem; }
.trace code { font: 0.85em var(--mono); color: var(--muted); overflow-wrap: anywhere; }

.compact { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.25rem; }
.compact .bar { height: 6px; }
.compact p { display: flex; gap: 0.5rem; min-height: 1.45em; white-space: nowrap; }
.compact b { color: var(--tone); font-weight: 600; }
.compact span { overflow: hidden; text-overflow: ellipsis; color: var(--muted); }
.compact [part=message] { flex: 1 1 0; }
.compact .counted { max-width: 60%; margin-inline-start: auto; }
:host([compact]:not([compact=false])) { min-width: 10rem; border: 0; border-radius: 0; color-scheme: inherit; background: var(--scope-background, none); }

@container (max-width: 28rem) {
  .figures { flex-wrap: wrap; }
  .activity { order: 1; flex-basis: 100%; }
  [data-state=running] .activity { min-height: 1.45em; }
  .log .time { display: none; }
  .tools select { flex: 1; }
  .steps button { grid-template-columns: 1fr auto auto; row-gap: 0; }
  .track { order: 1; grid-column: 1 / -1; }
  .log pre { margin-inline-start: 0; }
}
@media (forced-colors: active) {
  .track .bar { background: CanvasText; }
  button[aria-pressed=true] { outline: 2px solid Highlight; }
}
`;
