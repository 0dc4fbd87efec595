const RUN_PARTS = `title status cancel bar notice steps step messages filter missed log message trace warnings errors result
step-bar chosen-step search count copy download details latest copy-trace activity time counters counter`;

/** A page cannot reach into an open run, so its parts are passed on, under names that the list's own do not take. */
export const EXPORTED_PARTS = RUN_PARTS.replace(/\S+/g, '$&:run-$&,');

export const LIST_STYLES = `
.tools { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem; padding: 0.75rem 1rem; }
.title { flex: 1 1 auto; font-size: 1.15em; font-weight: 600; overflow-wrap: anywhere; }
.tools input { flex: 0 1 12rem; width: 8rem; }
.tools .tag-filter { flex-basis: 8rem; }
li, .pager, .empty:not(:empty), .notice:not(:empty) { border-top: 1px solid var(--line); }
.notice:not(:empty) { padding: 0.625rem 1rem; color: var(--tone); overflow-wrap: anywhere; }
.empty:not(:empty) { padding: 2rem 1rem; text-align: center; color: var(--muted); }
ul { max-height: var(--scope-list-height, none); overflow: auto; }

.head {
  position: relative; display: grid; grid-template-columns: minmax(0, 1fr) 15rem; align-items: center;
  gap: 0.125rem 1rem; padding: 0.5rem 1rem; padding-inline-start: 2.125rem;
}
.head:hover, .open { background: color-mix(in srgb, var(--text) 3%, var(--bg)); }
.name { min-height: 1.625rem; padding: 0; border: 0; background: none; font-weight: 600; text-align: start; outline: 0; }
.name bdi { display: block; width: fit-content; max-width: 100%; overflow: hidden; text-overflow: ellipsis; }
.name::before {
  content: ''; position: absolute; inset: 1.1rem 1rem auto; width: 0.5em; height: 0.5em; box-sizing: border-box;
  border: solid var(--muted); border-width: 0 2px 2px 0; rotate: -45deg;
}
.name:dir(rtl)::before { rotate: 135deg; }
.open .name::before { rotate: 45deg; }
.name::after { content: ''; position: absolute; inset: 0; }
.name:focus-visible::after { outline: 2px solid var(--accent); outline-offset: -2px; }
.standing, .meter, .facts { display: flex; align-items: center; gap: 0.125rem 0.5rem; }
.duration:empty { display: none; }
.standing { justify-content: space-between; }
.facts { flex-wrap: wrap; min-width: 0; }
.doing { display: flex; gap: 0.75rem; grid-column: 1 / -1; order: 3; }
.doing span { overflow: hidden; text-overflow: ellipsis; }
.doing span:empty { display: none; }
.doing [part=counters] { color: var(--text); }
.doing [part=activity] { flex: 0 1000 auto; min-width: 35%; }
.doing, .facts, .duration, .amount { font-size: 0.9em; color: var(--muted); white-space: nowrap; }
.meter { min-height: 1.25rem; }
.meter .bar { flex: 1; height: 6px; }
.amount { min-width: 2.25rem; text-align: end; }
.tally { font-weight: 600; color: var(--tone); }
.tag {
  position: relative; min-height: 1.5rem; max-width: min(100%, 14rem); padding: 0 0.5rem; border-radius: 6px;
  overflow: hidden; text-overflow: ellipsis;
}

.open { display: flow-root; }
.open .head { grid-template-columns: minmax(0, 1fr); }
.open :is(.standing, .meter, .tally, .doing) { display: none; }
.open .name bdi { white-space: normal; overflow-wrap: anywhere; }
scope-progress { margin: 0 0.75rem 0.75rem; border-radius: min(8px, var(--scope-radius, 8px)); color-scheme: inherit; font: inherit; }
scope-progress::part(title) { display: none; }

.pager { display: flex; align-items: center; justify-content: space-between; padding: 0.5rem 1rem; }
.pager span { color: var(--muted); }
.pager [aria-disabled=true] { opacity: 0.6; border-color: var(--line); }

@container (max-width: 36rem) {
  .title { flex-basis: 100%; }
  .tools input { flex: 2 1 8rem; }
  .tools .tag-filter { flex: 1 1 5rem; width: 5rem; }
  .tools select { flex: 1 1 auto; }
  .head { grid-template-columns: minmax(0, 1fr) auto; column-gap: 0.5rem; }
  .facts, .meter { grid-column: 1 / -1; }
}
@container (max-width: 26rem) {
  .head { grid-template-columns: minmax(0, 1fr); }
  .standing { order: 1; margin-top: 0.125rem; }
  .meter { order: 2; }
}
`;
