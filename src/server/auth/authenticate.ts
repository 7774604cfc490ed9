import { errors, type JWTPayload, jwtVerify } from 'jose';
import { OwnsideError, SetupError, tokenExpired } from '../../model/errors.js';
import type { Viewer } from '../../model/model.js';
import { assertKnown } from '../../model/suggest.js';
import { isRecord } from '../../util/collections.js';
import { KeySet } from './key-set.js';
import { VerifiedTokens } from './verified-tokens.js';

export interface JwtOptions {
  /** A shared secret of at least 32 bytes. Give this or `jwksUrl`. */
  secret?: string;
  jwksUrl?: string;
  issuer: string;
  /** False for an issuer whose tokens have none. Then say with `claims` whom a token must be for. */
  audience: string | false;
  /** Claims that a token must have, each with its value or a list of those allowed: `{ token_use: 'access' }`. */
  claims?: Record<string, string | boolean | readonly string[]>;
  /** The seconds by which the issuer's clock may differ from this one; 5 by default. */
  clockTolerance?: number;
  /** HS256 for a secret; RS256, ES256 and EdDSA for a key set. */
  algorithms?: readonly string[];
}

/** Gives the request's viewer, or null if nobody is signed in. Throw an UNAUTHENTICATED `OwnsideError` to refuse. */
export type Authenticate = (request: Request) => Viewer | null | undefined | Promise<Viewer | null | undefined>;

export type AuthOptions = JwtOptions | Authenticate;

const MIN_SECRET_BYTES = 32;

const DEFAULT_CLOCK_TOLERANCE = 5;
const OPTIONS = ['secret', 'jwksUrl', 'issuer', 'audience', 'claims', 'clockTolerance', 'algorithms'];

export function authenticator(options: AuthOptions, logError: (error: unknown) => void): Authenticate {
  if (typeof options === 'function') return options;
  assertKnown(Object.keys(options), OPTIONS, 'an option of auth');
  const keys = keysOf(options, logError);
  const { issuer, audience, clockTolerance = DEFAULT_CLOCK_TOLERANCE } = options;
  const { algorithms = options.secret ? ['HS256'] : ['RS256', 'ES256', 'EdDSA'] } = options;
  if (!issuer || !(audience || audience === false))
    throw new SetupError(
      'auth needs "issuer" and "audience", or a token meant for another service would be accepted. If its tokens have no audience, write audience: false.',
    );
  if (!Number.isFinite(clockTolerance) || clockTolerance < 0)
    throw new SetupError(`auth.clockTolerance must be a number of seconds, but is ${JSON.stringify(clockTolerance)}.`);
  const checkClaims = claimsCheck(options);
  const checks = {
    issuer,
    audience: audience || undefined,
    clockTolerance,
    algorithms: [...algorithms],
    requiredClaims: ['exp'],
  };
  const verified = new VerifiedTokens();
  return async (request) => {
    const header = request.headers.get('authorization');
    if (!header) return null;
    const token = /^Bearer +(\S+)$/i.exec(header.trim())?.[1];
    if (!token) throw new OwnsideError('UNAUTHENTICATED', 'The Authorization header must be "Bearer" and a token.');
    const { current } = keys;
    const known = verified.get(token, current);
    if (known) return known;
    try {
      const claims = checkClaims((await jwtVerify(token, keys.keyFor, checks)).payload);
      verified.add(token, current, claims.exp as number);
      return claims;
    } catch (error) {
      throw refusal(error);
    }
  };
}

function claimsCheck({ claims = {} }: JwtOptions): (payload: JWTPayload) => JWTPayload {
  const required = Object.entries(claims).map(([name, values]) => ({ name, values: [values].flat() as unknown[] }));
  // Undefined, as from a variable that is not set, would match a token that lacks the claim.
  if (!isRecord(claims) || required.some(({ values }) => values.some((it) => it === undefined || it === null)))
    throw new SetupError(
      'auth.claims must give each claim a value; if one comes from the environment, check that it is set.',
    );
  return (payload) => {
    const wrong = required.find(({ name, values }) => ![payload[name]].flat().some((it) => values.includes(it)));
    if (wrong) throw new errors.JWTClaimValidationFailed(`unexpected "${wrong.name}" claim value`, payload);
    return payload;
  };
}

function keysOf(options: JwtOptions, logError: (error: unknown) => void): Pick<KeySet, 'keyFor' | 'current'> {
  const { secret, jwksUrl } = options;
  if (!secret === !jwksUrl)
    throw new SetupError(
      'auth needs one of "secret" and "jwksUrl"; if it comes from the environment, check that it is set.',
    );
  if (jwksUrl) {
    if (!URL.canParse(jwksUrl))
      throw new SetupError('auth.jwksUrl is not a URL; give the address of the JSON Web Key Set.');
    return new KeySet(jwksUrl, logError);
  }
  const bytes = new TextEncoder().encode(secret);
  if (bytes.length < MIN_SECRET_BYTES)
    throw new SetupError(`auth.secret can be guessed; use at least ${MIN_SECRET_BYTES} random bytes.`);
  return { keyFor: () => bytes, current: bytes };
}

function refusal(error: unknown): OwnsideError {
  if (!(error instanceof errors.JOSEError) || error instanceof errors.JWKSInvalid)
    return new OwnsideError('UNAVAILABLE', 'The keys that verify tokens cannot be fetched; try again.', {
      cause: error,
    });
  return error instanceof errors.JWTExpired
    ? tokenExpired()
    : new OwnsideError('UNAUTHENTICATED', `The token is not valid: ${error.message}.`);
}
