// Prints a development token for the bookshop: `npm run -s token -- 1` for customer 1, or `-- staff`.
import { createJiti } from 'jiti';
import { SignJWT } from 'jose';

const who = process.argv[2] ?? '';
if (!/^(staff|\d+)$/.test(who)) {
  console.error('Give a customer\'s id or "staff", as in: npm run -s token -- 1');
  process.exit(1);
}
const { auth } = await createJiti(import.meta.url).import('../ownside.config.ts', { default: true });
const token = new SignJWT(who === 'staff' ? { role: 'staff' } : { sub: who })
  .setProtectedHeader({ alg: 'HS256' })
  .setIssuer(auth.issuer)
  .setAudience(auth.audience)
  .setExpirationTime('12h');
console.log(await token.sign(new TextEncoder().encode(auth.secret)));
