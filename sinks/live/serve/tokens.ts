import { createCipheriv, createDecipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { CloseReason } from '../../../src/protocol/wire.js';

interface Rights {
  readonly expires: number;
  readonly cancel: boolean;
}

export interface RunGrant extends Rights {
  readonly runId: string;
}

/** It covers the runs that have all its tags. With none, that is every run. */
export interface FeedGrant extends Rights {
  readonly tags: readonly string[];
}

export type Grant = RunGrant | FeedGrant;

/** So that a token fits in a frame beside a search. */
const MAX_TAGS_BYTES = 1024;
const IV_BYTES = 12;
const SEAL_BYTES = 16;

/** Version, issuer, and the grant. That is encrypted, since tags stay on the server. */
const FEED_TOKEN = /^2\.([\w-]{8})\.([\w-]{40,2000})$/;

/** Version, issuer, run, expiry, right, signature. */
const TOKEN = /^(1\.([\w-]{8})\.([\w-]{1,64})\.(\d{1,16})\.([rc]))\.([\w-]{43})$/;

export class Tokens {
  private readonly secret: string | Uint8Array;
  private readonly random: boolean;
  private readonly issuer: string;

  constructor(secret: string | Uint8Array | undefined) {
    this.secret = secret ?? randomBytes(32);
    this.random = secret === undefined;
    this.issuer = this.sign('issuer').slice(0, 8);
  }

  issue({ runId, expires, cancel }: RunGrant): string {
    const claims = `1.${this.issuer}.${runId}.${expires}.${cancel ? 'c' : 'r'}`;
    return `${claims}.${this.sign(claims)}`;
  }

  issueForFeed({ tags, expires, cancel }: FeedGrant): string {
    if (Buffer.byteLength(JSON.stringify(tags)) > MAX_TAGS_BYTES)
      throw new RangeError(`runs.feedToken: the tags take over ${MAX_TAGS_BYTES} bytes`);
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.feedKey(), iv);
    const sealed = [iv, cipher.update(JSON.stringify({ tags, expires, cancel })), cipher.final(), cipher.getAuthTag()];
    return `2.${this.issuer}.${Buffer.concat(sealed).toString('base64url')}`;
  }

  verify(token: unknown): Grant | CloseReason {
    if (typeof token === 'string' && token.startsWith('2.')) return this.verifyForFeed(token);
    const parts = typeof token === 'string' ? TOKEN.exec(token) : null;
    if (!parts) return 'invalid token';
    const [, claims = '', issuer, runId = '', expires, right, signature = ''] = parts;
    // A random secret goes with the memory store: another issuer is this server before a restart, and the run is gone.
    if (issuer !== this.issuer && this.random) return 'unknown run';
    if (!timingSafeEqual(Buffer.from(signature), Buffer.from(this.sign(claims)))) return 'invalid token';
    return Number(expires) <= Date.now() ? 'token expired' : { runId, expires: Number(expires), cancel: right === 'c' };
  }

  private verifyForFeed(token: string): FeedGrant | CloseReason {
    const [, issuer, body = ''] = FEED_TOKEN.exec(token) ?? [];
    if (issuer !== this.issuer) return 'invalid token';
    const sealed = Buffer.from(body, 'base64url');
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.feedKey(), sealed.subarray(0, IV_BYTES), {
        authTagLength: SEAL_BYTES,
      });
      decipher.setAuthTag(sealed.subarray(-SEAL_BYTES));
      const grant: FeedGrant = JSON.parse(
        Buffer.concat([decipher.update(sealed.subarray(IV_BYTES, -SEAL_BYTES)), decipher.final()]).toString(),
      );
      return grant.expires <= Date.now() ? 'token expired' : grant;
    } catch {
      return 'invalid token';
    }
  }

  private feedKey(): Buffer {
    return Buffer.from(this.sign('feed key'), 'base64url');
  }

  private sign(text: string): string {
    // The prefix keeps these signatures apart from any other use of the same secret.
    return createHmac('sha256', this.secret).update(`scopebus-token:${text}`).digest('base64url');
  }
}
