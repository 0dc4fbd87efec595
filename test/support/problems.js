/** What went to `onError` during the current test. */
export const problems = [];

export const problemCodes = () => problems.map(({ code }) => code);
export const countOf = (code) =>
  problems.filter((problem) => problem.code === code).reduce((sum, { count }) => sum + count, 0);
