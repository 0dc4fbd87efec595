import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { CloseReason } from '../../../src/protocol/wire.js';

export interface Grant {
  readonly runId: string;
  readonly expires: number;
  readonly cancel: boolean;
}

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

  issue({ runId, expires, cancel }: Grant): string {
    const claims = `1.${this.issuer}.${runId}.${expires}.${cancel ? 'c' : 'r'}`;
    return `${claims}.${this.sign(claims)}`;
  }

  verify(token: unknown): Grant | CloseReason {
    const parts = typeof token === 'string' ? TOKEN.exec(token) : null;
    if (!parts) return 'invalid token';
    const [, claims = '', issuer, runId = '', expires, right, signature = ''] = parts;
    // A random secret goes with the memory store: another issuer is this server before a restart, and the run is gone.
    if (issuer !== this.issuer && this.random) return 'unknown run';
    if (!timingSafeEqual(Buffer.from(signature), Buffer.from(this.sign(claims)))) return 'invalid token';
    return Number(expires) <= Date.now() ? 'token expired' : { runId, expires: Number(expires), cancel: right === 'c' };
  }

  private sign(text: string): string {
    // The prefix keeps these signatures apart from any other use of the same secret.
    return createHmac('sha256', this.secret).update(`scopebus-token:${text}`).digest('base64url');
  }
}
