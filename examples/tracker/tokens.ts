import { randomBytes } from 'node:crypto';
import { SignJWT } from 'jose';

// Without JWT_SECRET, tokens last until the server stops.
process.env.JWT_SECRET ||= randomBytes(32).toString('base64url');

export const auth = { secret: process.env.JWT_SECRET, issuer: 'tracker', audience: 'tracker' };

export function tokenFor(sub: string): Promise<string> {
  return new SignJWT({ sub })
    .setProtectedHeader({ alg: 'HS256' })
    .setIssuer(auth.issuer)
    .setAudience(auth.audience)
    .setExpirationTime('12h')
    .sign(new TextEncoder().encode(auth.secret));
}
