import { LRUCache } from 'lru-cache';
import type { Viewer } from '../../model/model.js';
import { bytesOfText, MEGABYTE } from '../../util/memory.js';

const MAX_TOKENS = 20_000;
const MAX_CACHED_BYTES = 16 * MEGABYTE;

interface Verified {
  /** As text, so that each request gets an object of its own. */
  claims: string;
  from: number;
  until: number;
  keys: unknown;
}

/** The tokens that have passed every check, each until it expires or the keys that verified it are replaced. */
export class VerifiedTokens {
  private readonly tokens = new LRUCache<string, Verified>({
    max: MAX_TOKENS,
    maxSize: MAX_CACHED_BYTES,
    sizeCalculation: ({ claims }, token) => bytesOfText(token) + bytesOfText(claims),
  });

  /** `keys` stands for the keys that are trusted now, and is undefined while they are due to be fetched again. */
  get(token: string, keys: unknown): Viewer | undefined {
    const known = this.tokens.get(token);
    if (!known || known.keys !== keys) return undefined;
    const now = Date.now();
    return now >= known.from && now < known.until ? JSON.parse(known.claims) : undefined;
  }

  add(token: string, keys: unknown, expiry: number): void {
    if (keys === undefined) return;
    const claims = new TextDecoder().decode(Buffer.from(token.split('.')[1] ?? '', 'base64url'));
    // The token is a slice of its header, which may be padded to any size, so the key is a copy.
    this.tokens.set(Buffer.from(token).toString(), { claims, from: Date.now(), until: expiry * 1000, keys });
  }
}
