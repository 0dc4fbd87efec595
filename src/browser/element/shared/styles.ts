/** The theme, controls, status and bar, for every element. */
export const BASE_STYLES = `
:host {
  --bg: var(--scope-background, light-dark(#fff, #171b22));
  --text: var(--scope-text, light-dark(#1b212b, #e4e8ef));
  --muted: var(--scope-muted, light-dark(#586273, #9ba6b7));
  --line: var(--scope-border, light-dark(#dde2ea, #303846));
  --accent: var(--scope-accent, light-dark(#2456d6, #82a9ff));
  --good: var(--scope-success, light-dark(#136c38, #5fd08b));
  --warn: var(--scope-warning, light-dark(#875200, #f0b952));
  --bad: var(--scope-danger, light-dark(#b82222, #ff8f87));
  --tint: color-mix(in srgb, var(--text) 5%, var(--bg));
  --mono: ui-monospace, Menlo, Consolas, monospace;
  display: block; container-type: inline-size; color-scheme: light dark; overflow: hidden;
  font: 0.875rem/1.45 var(--scope-font, system-ui, sans-serif); font-variant-numeric: tabular-nums;
  color: var(--text); background: var(--bg);
  border: 1px solid var(--line); border-radius: var(--scope-radius, 12px);
}
:host([hidden]), [hidden], .aside:empty { display: none !important; }
* { box-sizing: border-box; }
ul, ol, p { margin: 0; padding: 0; list-style: none; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
button, select, input {
  font: inherit; color: inherit; background: var(--bg); cursor: pointer; white-space: nowrap;
  min-height: 2rem; padding: 0 0.75rem; border: 1px solid var(--line); border-radius: 8px;
}
button:hover, select:hover { border-color: var(--muted); }
button[aria-disabled=true] { color: var(--muted); cursor: default; }

[data-state] { --tone: var(--muted); }
[data-state=running] { --tone: var(--accent); }
[data-state=succeeded] { --tone: var(--good); }
[data-state=failed], [data-state=errored], [data-state=lost] { --tone: var(--bad); }
[data-state=warned], [data-state=reconnecting], [data-state=stalled] { --tone: var(--warn); }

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
.busy:dir(rtl)::after { animation-name: slide-back; }
@keyframes slide-back { from { translate: 100%; } to { translate: -340%; } }
@keyframes slide { from { translate: -100%; } to { translate: 340%; } }
input { cursor: text; min-width: 0; }
::placeholder { color: var(--muted); opacity: 1; }
@media (pointer: coarse) { button, select, input { min-height: 2.75rem; } }
@media (prefers-reduced-motion) { .bar::after { transition: none; animation: none !important; } }
@media (forced-colors: active) { .bar { border: 1px solid; } .bar::after { background: Highlight; } }
`;
