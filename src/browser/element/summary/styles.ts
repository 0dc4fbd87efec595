export const SUMMARY_STYLES = `
.plain .heading { padding: 1rem; }
.plain [data-state=pending] .figures { display: none; }
.plain .notice:not(:empty) { color: var(--text); }
.plain .counters { display: grid; grid-template-columns: repeat(auto-fill, minmax(7.5rem, 1fr)); gap: 0.5rem; margin-top: 0.75rem; }
.plain .counters li { padding: 0.5rem 0.75rem; border-radius: 8px; background: var(--tint); }
.plain .counters b { display: block; font-size: 1.4em; line-height: 1.3; }
.problems, .more { border-top: 1px solid var(--line); }
.plain .result, .problems { padding: 0.75rem 1rem; }
.caption { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 0.5rem; margin-bottom: 0.375rem; font-weight: 600; }
.caption button { font-weight: 400; }
table { width: 100%; border-collapse: collapse; table-layout: fixed; }
th, td { padding: 0.25rem 0; text-align: start; vertical-align: top; }
th { width: 40%; padding-inline-end: 1rem; font-weight: 400; color: var(--muted); }
tr + tr { border-top: 1px solid var(--line); }
bdi, .example { white-space: pre-line; overflow-wrap: anywhere; }

.opener { display: flex; align-items: baseline; gap: 0 0.625rem; position: relative; padding: 0.375rem 0.5rem; padding-inline-start: 1.5rem; border-radius: 8px; }
.opener::-webkit-details-marker { display: none; }
.opener:hover { background: var(--tint); }
.opener::before {
  content: ''; position: absolute; inset-inline-start: 0.5rem; top: calc(0.375rem + 0.5em); width: 0.35em; height: 0.35em;
  border: solid var(--muted); border-width: 0 2px 2px 0; rotate: -45deg;
}
.opener:dir(rtl)::before { rotate: 135deg; }
[open] > .opener::before { rotate: 45deg; }
.more > .opener { margin: 0.375rem 0.5rem; color: var(--muted); }
.problems > ul { margin-inline: -0.5rem; }
.opener .amount { flex: none; min-width: 8rem; color: var(--tone); font-weight: 600; }
.example { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 3; overflow: hidden; }
.problems .log { margin-inline: 1.5rem 0.5rem; padding: 0.375rem 0.75rem; border: 1px solid var(--line); border-radius: 8px; }
.problems :is(.time, .level) { display: none; }
.problems details button { margin: 0.5rem 1.5rem; }
.problems button { white-space: normal; }
.problems .missed { font-weight: 400; }
@container (max-width: 28rem) {
  .opener { flex-direction: column; align-items: flex-start; }
  th { width: 55%; }
}
`;
