import { SignJWT } from 'jose';
import { afterEach, expect, test, vi } from 'vitest';
import { authenticator } from '../../src/server/auth/authenticate.js';
import { VerifiedTokens } from '../../src/server/auth/verified-tokens.js';

const auth = { secret: 'a secret of at least thirty-two bytes', issuer: 'i', audience: 'a', clockTolerance: 0 };
const sign = (claims) =>
  new SignJWT({ iss: 'i', aud: 'a', ...claims })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('60s')
    .sign(new TextEncoder().encode(auth.secret));
const checker = (options = auth) => {
  const authenticate = authenticator(options, () => {});
  return (token) => authenticate(new Request('http://localhost', { headers: { authorization: `Bearer ${token}` } }));
};

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test('a token is verified once, and each request gets its own copy of its own claims', async () => {
  const check = checker();
  const tokens = await Promise.all(['1', '2'].map((sub) => sign({ sub, roles: ['é'] })));
  const verify = vi.spyOn(crypto.subtle, 'verify');
  for (const index of [0, 1, 0, 1, 0]) {
    const viewer = await check(tokens[index]);
    expect(viewer).toMatchObject({ sub: String(index + 1), roles: ['é'] });
    viewer.roles.push('admin');
  }
  expect(verify).toHaveBeenCalledTimes(2);
});

test('a known token lends nothing to a changed one, or to another application', async () => {
  const check = checker();
  const [token, other] = await Promise.all([sign({ sub: '1' }), sign({ sub: '2' })]);
  await check(token);
  const forged = token.split('.').with(1, other.split('.')[1]).join('.');
  for (const _ of [1, 2]) await expect(check(forged)).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
  await expect(checker({ ...auth, audience: 'b' })(token)).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
});

test('a known token is refused from the moment that it expires', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: 1_800_000_000_000 });
  const [check, token] = [checker(), await sign({ sub: '1' })];
  await check(token);
  vi.advanceTimersByTime(59_999);
  expect((await check(token)).sub).toBe('1');
  vi.advanceTimersByTime(1);
  await expect(check(token)).rejects.toMatchObject({ code: 'UNAUTHENTICATED' });
});

test('tokens are forgotten when there are too many, or when the keys change', () => {
  const verified = new VerifiedTokens();
  for (let n = 0; n <= 20_000; n++) verified.add(`h.e30.${n}`, 'keys', Date.now());
  expect(verified.get('h.e30.0', 'keys')).toBeUndefined();
  expect(verified.get('h.e30.1', 'keys')).toEqual({});
  expect(verified.get('h.e30.1', 'new keys')).toBeUndefined();
});
