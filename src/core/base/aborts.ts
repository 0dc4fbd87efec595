// Whole names only: a TransactionAbortedError or an OrderCancelledError is a fault of its own.
const ABORT_NAME = /^(Request|APIUser)?(Abort(ed)?|Cancel(l?ed|lation)?)(Error)?$/;
const ABORT_CODES: readonly unknown[] = ['ABORT_ERR', 'ERR_ABORTED', 'ERR_CANCELED', 'UND_ERR_ABORTED'];
/** Also ends a circle of causes. */
const MAX_DEPTH = 8;
const MAX_ERRORS = 10_000;

/** Whether an error is the echo of a cancellation, and not a fault of its own. */
export function isAbort(thrown: unknown, reason: unknown): boolean {
  let budget = MAX_ERRORS;
  function echoes(error: unknown, depth: number): boolean {
    if (error === reason) return true;
    if (Object(error) !== error || depth > MAX_DEPTH || budget-- <= 0) return false;
    const { name, code, cause, errors } = error as AggregateError & { code?: unknown };
    // Some libraries name the class, and leave the error's own name as "Error".
    const kind = name === 'Error' ? (error as Error).constructor?.name : name;
    if (ABORT_NAME.test(kind) || ABORT_CODES.includes(code)) return true;
    if (Array.isArray(errors) && errors.length > 0) return errors.every((inner) => echoes(inner, depth + 1));
    return echoes(cause, depth + 1);
  }
  try {
    return echoes(thrown, 0);
  } catch {
    return false;
  }
}
