import { jwtVerify, SignJWT } from 'jose';

export const AUTH = {
  secret: 'a secret for the benchmark, and for nothing else',
  issuer: 'tracker',
  audience: 'tracker',
};

const key = new TextEncoder().encode(AUTH.secret);
const { issuer, audience } = AUTH;

/** People 1 to 200 are each in the organisation of the same number. */
export function tokenOf(person) {
  return new SignJWT({ sub: String(person), iss: issuer, aud: audience })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('2h')
    .sign(key);
}

const imported = await crypto.subtle.importKey('raw', key, { name: 'HMAC', hash: 'SHA-256' }, false, ['verify']);

/** The peers' check of an Authorization header, with ownside's library and options. Gives the person. */
export async function personIn(header) {
  const checks = { issuer, audience, algorithms: ['HS256'], requiredClaims: ['exp'] };
  return (await jwtVerify(header.slice('Bearer '.length), imported, checks)).payload.sub;
}
