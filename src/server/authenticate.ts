import { createRemoteJWKSet, errors, type JWTVerifyGetKey, jwtVerify } from 'jose';
import { OwnsideError, SetupError, tokenExpired } from '../model/errors.js';
import type { Viewer } from '../model/model.js';
import { assertKnown } from '../model/suggest.js';

export interface JwtOptions {
  /** A shared secret of at least 32 bytes. Give this or `jwksUrl`. */
  secret?: string;
  jwksUrl?: string;
  issuer: string;
  audience: string;
  /** HS256 for a secret; RS256, ES256 and EdDSA for a key set. */
  algorithms?: readonly string[];
}

/** Gives the request's viewer, or null if nobody is signed in. Throw an UNAUTHENTICATED `OwnsideError` to refuse. */
export type Authenticate = (request: Request) => Viewer | null | undefined | Promise<Viewer | null | undefined>;

export type AuthOptions = JwtOptions | Authenticate;

const MIN_SECRET_BYTES = 32;

export function authenticator(options: AuthOptions): Authenticate {
  if (typeof options === 'function') return options;
  const key = keyOf(options);
  const { issuer, audience, algorithms = options.secret ? ['HS256'] : ['RS256', 'ES256', 'EdDSA'] } = options;
  if (!issuer || !audience)
    throw new SetupError('auth needs "issuer" and "audience", or a token meant for another service would be accepted.');
  return async (request) => {
    const header = request.headers.get('authorization');
    if (!header) return null;
    const token = /^Bearer +(\S+)$/i.exec(header.trim())?.[1];
    if (!token) throw new OwnsideError('UNAUTHENTICATED', 'The Authorization header must be "Bearer" and a token.');
    try {
      return (await jwtVerify(token, key, { issuer, audience, algorithms: [...algorithms], requiredClaims: ['exp'] }))
        .payload;
    } catch (error) {
      throw refusal(error);
    }
  };
}

function keyOf(options: JwtOptions): JWTVerifyGetKey {
  assertKnown(Object.keys(options), ['secret', 'jwksUrl', 'issuer', 'audience', 'algorithms'], 'an option of auth');
  const { secret, jwksUrl } = options;
  if (!secret === !jwksUrl)
    throw new SetupError(
      'auth needs one of "secret" and "jwksUrl"; if it comes from the environment, check that it is set.',
    );
  if (jwksUrl) {
    if (!URL.canParse(jwksUrl))
      throw new SetupError('auth.jwksUrl is not a URL; give the address of the JSON Web Key Set.');
    return createRemoteJWKSet(new URL(jwksUrl));
  }
  const bytes = new TextEncoder().encode(secret);
  if (bytes.length < MIN_SECRET_BYTES)
    throw new SetupError(`auth.secret can be guessed; use at least ${MIN_SECRET_BYTES} random bytes.`);
  return () => bytes;
}

function refusal(error: unknown): OwnsideError {
  const isKeySetFault =
    !(error instanceof errors.JOSEError) ||
    ['ERR_JOSE_GENERIC', 'ERR_JWKS_TIMEOUT', 'ERR_JWKS_INVALID'].includes(error.code);
  if (isKeySetFault)
    return new OwnsideError('UNAVAILABLE', 'The keys that verify tokens cannot be fetched; try again.', {
      cause: error,
    });
  return error instanceof errors.JWTExpired
    ? tokenExpired()
    : new OwnsideError('UNAUTHENTICATED', `The token is not valid: ${error.message}.`);
}
