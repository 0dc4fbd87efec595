// What counts as a credential in HTTP, whatever `redact` says.
import { isRedacted, REDACTED } from './redaction.js';

const CREDENTIAL =
  /(?<!www-)auth(?!or(?!i[sz]))|cookie|token|secret|passw|pwd|session|signature|credential|assertion|[cx]srf|jwt|(?:api|access|private).?key|(?:^|[-_.])(?:key|sig|pass|sid)$/i;
const STANDARD_HEADER = /^(?:(?:proxy-)?authorization|(?:set-)?cookie|x-api-key)$/i;
const USER_INFO = /:\/\/[^\s/?#]*@/g;
const PARAMETER = /(?:^|[?&#])([^\s=&?#]{1,100})=/g;
/** Up to this length, a loop finds an at sign or an equals sign sooner than two calls of `includes` do. */
const SHORT = 16;
const VALUE = /[^\s&#"<>]*/y;

/** For names in headers, queries and replies, where too much hidden does less harm than too little. */
export function isCredential(name: string): boolean {
  return CREDENTIAL.test(name);
}

/** For the `headers` of plain data, which may be those of a table or an e-mail. */
export function isCredentialHeader(name: string): boolean {
  return STANDARD_HEADER.test(name);
}

/** Hides the user, the password and the secret parameters of each address in a text. A second pass changes nothing. */
export function hideInAddresses(source: string): string {
  if (source.length <= SHORT && !hasSign(source)) return source;
  const text = source.includes('@') ? source.replace(USER_INFO, `://${REDACTED}@`) : source;
  if (!text.includes('=')) return text;
  let result = '';
  let from = 0;
  PARAMETER.lastIndex = 0;
  for (let match = PARAMETER.exec(text); match; match = PARAMETER.exec(text)) {
    if (!isSecretParameter(match[1] as string, match[0] !== `${match[1]}=`)) continue;
    VALUE.lastIndex = PARAMETER.lastIndex;
    VALUE.test(text);
    result += text.slice(from, PARAMETER.lastIndex) + REDACTED;
    from = PARAMETER.lastIndex = VALUE.lastIndex;
  }
  return result + text.slice(from);
}

function hasSign(text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0x40 || code === 0x3d) return true;
  }
  return false;
}

function isSecretParameter(name: string, inQuery: boolean): boolean {
  // In a query, `code` is how OAuth sends a grant. `user[pin]` is how forms nest.
  if (inQuery && name === 'code') return true;
  return decoded(name)
    .split(/[[\]]/)
    .some((part) => part !== '' && (isCredential(part) || isRedacted(part)));
}

function decoded(name: string): string {
  try {
    return decodeURIComponent(name);
  } catch {
    return name;
  }
}
