import { X509Certificate } from 'node:crypto';
import { createLocalJWKSet, errors, flattenedVerify, type JSONWebKeySet, type JWTVerifyGetKey } from 'jose';
import { isRecord } from '../../util/collections.js';

const FRESH_MS = 10 * 60_000;
/** While the set cannot be fetched, the keys that it last held are trusted for this long. */
const TRUSTED_MS = 24 * 3_600_000;
/** Tokens with made-up key ids must not become requests to the issuer. */
const COOL_DOWN_MS = 3000;
const TIMEOUT_MS = 5000;

type Key = Awaited<ReturnType<JWTVerifyGetKey>>;

/** An issuer's public keys. jose's own remote set refuses every token as soon as its copy is old and the issuer is down. */
export class KeySet {
  private keys: JWTVerifyGetKey | undefined;
  private fetchedAt = Number.NEGATIVE_INFINITY;
  private triedAt = Number.NEGATIVE_INFINITY;
  /** Why the last fetch failed, if it did. */
  private fault: Error | undefined;
  private fetching: Promise<void> | undefined;

  constructor(
    private readonly url: string,
    private readonly logError: (error: unknown) => void,
  ) {}

  /** Stands for the keys as they were last fetched; undefined once they are due to be fetched again. */
  get current(): unknown {
    return Date.now() - this.fetchedAt < FRESH_MS ? this.keys : undefined;
  }

  readonly keyFor: JWTVerifyGetKey = async (header, token) => {
    const age = Date.now() - this.fetchedAt;
    if (age >= FRESH_MS) {
      const isKnownToBeDown = this.fault !== undefined && age < TRUSTED_MS;
      const refreshed = this.refresh();
      if (!isKnownToBeDown) await refreshed;
    }
    try {
      return await signerAmong(this.trusted(), header, token);
    } catch (error) {
      if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
      await this.refresh();
      if (this.fault) throw this.fault;
      return signerAmong(this.trusted(), header, token);
    }
  };

  private trusted(): JWTVerifyGetKey {
    if (this.keys && Date.now() - this.fetchedAt < TRUSTED_MS) return this.keys;
    throw this.fault;
  }

  private refresh(): Promise<void> | undefined {
    if (Date.now() - this.triedAt >= COOL_DOWN_MS) this.fetching ??= this.load();
    return this.fetching;
  }

  private async load(): Promise<void> {
    try {
      this.keys = createLocalJWKSet(await fetchKeys(this.url));
      this.fetchedAt = Date.now();
      this.fault = undefined;
    } catch (cause) {
      const { origin, pathname } = new URL(this.url);
      this.fault = new Error(`The key set at ${origin}${pathname} cannot be fetched.`, { cause });
      this.logError(this.fault);
    }
    this.triedAt = Date.now();
    this.fetching = undefined;
  }
}

/** The key that a token names. Where it names none, or several, that is the one under which its signature holds. */
async function signerAmong(keys: JWTVerifyGetKey, ...[header, token]: Parameters<JWTVerifyGetKey>): Promise<Key> {
  let candidates: Key[] | AsyncIterable<Key>;
  try {
    const key = await keys(header, token);
    if (header.kid !== undefined) return key;
    candidates = [key];
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    candidates = error;
  }
  for await (const key of candidates) if (await flattenedVerify(token, key).catch(() => false)) return key;
  throw new errors.JWKSNoMatchingKey();
}

async function fetchKeys(url: string): Promise<JSONWebKeySet> {
  const response = await fetch(url, {
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
    headers: { accept: 'application/json, application/jwk-set+json' },
  });
  const text = await response.text();
  const location = response.headers.get('location');
  if (response.status !== 200) {
    const redirect = location ? `, a redirect to ${location}. If you trust that address, give it as auth.jwksUrl` : '';
    throw new Error(`It answers with HTTP ${response.status}${redirect}.`);
  }
  const body: unknown = JSON.parse(text);
  if (!isRecord(body) || 'keys' in body) return body as JSONWebKeySet;
  // Firebase publishes a certificate for each key id.
  const certificates = Object.entries(body).filter(([, pem]) => String(pem).startsWith('-----BEGIN CERTIFICATE'));
  if (certificates.length === 0) throw new Error('Its JSON has no "keys".');
  const keys = certificates.map(([kid, pem]) => ({
    kid,
    ...new X509Certificate(String(pem)).publicKey.export({ format: 'jwk' }),
  }));
  return { keys };
}
