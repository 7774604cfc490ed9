// Tokens in the shapes that the usual issuers give them, from an issuer on loopback.
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { listen, serve } from '../support/app.js';
import { CERTIFICATE, CERTIFIED_KEY } from '../support/certificate.js';

const now = () => Math.floor(Date.now() / 1000);
const later = (ms) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms });
const MINUTE = 60_000;
afterEach(() => vi.useRealTimers());

let served;
const keys = {};
beforeAll(async () => {
  const items = { access: { read: (viewer) => ({ owner: { eq: viewer.sub } }) } };
  const ddl = "create table items (id int primary key, owner text); insert into items values (1, 'ann'), (2, 'bob')";
  served = await serve(undefined, ddl, { tables: { items } });
  for (const [kid, alg] of Object.entries({ rsa: 'RS256', ec: 'ES256', next: 'ES256' })) {
    const { publicKey, privateKey } = await generateKeyPair(alg);
    keys[kid] = { kid, alg, privateKey, jwk: { ...(await exportJWK(publicKey)), kid, alg, use: 'sig' } };
  }
  keys.certified = { kid: 'certified', alg: 'RS256', privateKey: CERTIFIED_KEY };
});

async function issuer(auth, document = { keys: [keys.rsa.jwk, keys.ec.jwk] }) {
  const state = { document, fetches: 0 };
  const { url } = await listen((_request, response) => {
    state.fetches++;
    if (state.status) response.writeHead(state.status, state.headers).end();
    else response.end(JSON.stringify(state.document));
  });
  const { post, log } = await served.again({ auth: { jwksUrl: url, issuer: 'iss', audience: 'api', ...auth } });
  const send = async (claims, { kid, alg, privateKey } = keys.rsa) => {
    const payload = { sub: 'ann', iss: auth.issuer ?? 'iss', iat: now(), exp: now() + 60, ...claims };
    const token = await new SignJWT(payload).setProtectedHeader({ alg, kid, typ: 'JWT' }).sign(privateKey);
    return post('{ items { nodes { id } } }', {}, { authorization: `Bearer ${token}` });
  };
  const status = async (...args) => {
    const response = await send(...args);
    if (response.ok) expect((await response.json()).data.items.nodes).toEqual([{ id: '1' }]);
    return response.status;
  };
  return Object.assign(state, { send, statusOf: status, logged: () => JSON.stringify(log) });
}

test.each([
  {
    name: 'Auth0',
    auth: { issuer: 'https://shop.auth0.example/', audience: 'https://api.example' },
    good: { aud: ['https://api.example', 'https://shop.auth0.example/userinfo'], azp: 'client', scope: 'openid' },
    bad: [{ aud: 'client' }, { iss: 'https://shop.auth0.example' }],
  },
  {
    name: 'Clerk',
    auth: { audience: false, claims: { azp: ['https://shop.example', 'https://admin.example'] } },
    good: { azp: 'https://shop.example', sid: 'sess_1' },
    bad: [{ azp: 'https://other.example' }, { azp: undefined }],
  },
  {
    name: 'Cognito',
    auth: { audience: false, claims: { token_use: 'access', client_id: 'client' } },
    good: { token_use: 'access', client_id: 'client', 'cognito:groups': ['staff'] },
    bad: [{ token_use: 'id', aud: 'client' }, { client_id: 'other' }, { iss: 'other' }],
  },
  {
    name: 'Firebase',
    auth: { issuer: 'https://securetoken.example/shop', audience: 'shop' },
    document: () => ({ certified: CERTIFICATE }),
    key: 'certified',
    good: { aud: 'shop', user_id: 'ann', firebase: { sign_in_provider: 'password' } },
    bad: [{ aud: 'other' }],
  },
  {
    name: 'Keycloak',
    auth: { issuer: 'https://id.example/realms/shop', claims: { typ: 'Bearer' } },
    document: () => ({ keys: [{ ...keys.rsa.jwk, kid: 'enc', alg: 'RSA-OAEP', use: 'enc' }, keys.rsa.jwk] }),
    good: { aud: ['api', 'account'], typ: 'Bearer', realm_access: { roles: ['user'] } },
    bad: [{ aud: 'account' }, { typ: 'ID' }],
  },
  {
    name: 'Supabase',
    auth: { issuer: 'https://shop.supabase.example/auth/v1', audience: 'authenticated' },
    key: 'ec',
    good: { aud: 'authenticated', role: 'authenticated', session_id: '1' },
    bad: [{ iss: 'supabase', aud: undefined, role: 'anon' }],
  },
])("$name's tokens are accepted, and their near misses are not", async ({ auth, document, key = 'rsa', good, bad }) => {
  const { statusOf } = await issuer(auth, document?.());
  expect(await statusOf(good, keys[key])).toBe(200);
  for (const changes of bad) expect(await statusOf({ ...good, ...changes }, keys[key])).toBe(401);
});

test('clocks may differ by five seconds, or by clockTolerance', async () => {
  const [usual, strict] = [await issuer({}), await issuer({ clockTolerance: 0 })];
  later(0);
  const statuses = ({ statusOf }) =>
    Promise.all(
      [{ nbf: now() + 2 }, { exp: now() - 2 }, { nbf: now() + 8 }, { exp: now() - 8 }].map((times) =>
        statusOf({ aud: 'api', ...times }),
      ),
    );
  expect([await statuses(usual), await statuses(strict)]).toEqual([[200, 200, 401, 401], Array(4).fill(401)]);
});

test('a 401 says how to authenticate', async () => {
  const response = await (await issuer({})).send({ aud: 'other' });
  expect(response.headers.get('www-authenticate')).toMatch(/^Bearer /);
});

test('a new key is fetched at once, made-up ones are not, and a withdrawn one stops working', async () => {
  const state = await issuer({});
  const statusWith = (key) => state.statusOf({ aud: 'api' }, key);
  later(0);
  expect([await statusWith(keys.rsa), await statusWith(keys.next), await statusWith(keys.next)]).toEqual([
    200, 401, 401,
  ]);
  expect(state.fetches).toBe(1);
  state.document = { keys: [keys.next.jwk, keys.rsa.jwk] };
  vi.setSystemTime(Date.now() + 4000);
  expect(await statusWith(keys.next)).toBe(200);
  state.document = { keys: [keys.next.jwk] };
  vi.setSystemTime(Date.now() + 11 * MINUTE);
  expect(await statusWith(keys.rsa)).toBe(401);
});

test('a token with no key id is tried with each key of its kind, a new one included', async () => {
  const unnamed = (name) => ({ ...keys[name], kid: undefined });
  const served = await issuer({}, { keys: [keys.ec.jwk] });
  const statuses = () => Promise.all(['ec', 'next'].map((name) => served.statusOf({ aud: 'api' }, unnamed(name))));
  expect(await statuses()).toEqual([200, 401]);
  served.document = { keys: [keys.rsa.jwk, keys.ec.jwk, keys.next.jwk] };
  later(4000);
  expect(await statuses()).toEqual([200, 200]);
  const stranger = { alg: 'ES256', ...(await generateKeyPair('ES256')) };
  expect(await served.statusOf({ aud: 'api' }, stranger)).toBe(401);
  expect(await served.statusOf({ aud: 'other' }, unnamed('next'))).toBe(401);
  expect(served.fetches).toBe(2);
});

test('keys that share an id are each tried', async () => {
  const served = await issuer({}, { keys: [keys.ec.jwk, { ...keys.next.jwk, kid: 'ec' }] });
  expect(await served.statusOf({ aud: 'api' }, { ...keys.next, kid: 'ec' })).toBe(200);
});

test('while the key set is down, known keys work for 24 hours, and the cause is logged', async () => {
  const state = await issuer({});
  const statusWith = (key) => state.statusOf({ aud: 'api' }, key);
  expect(await statusWith(keys.rsa)).toBe(200);
  state.status = 500;
  later(11 * MINUTE);
  expect([await statusWith(keys.rsa), await statusWith(keys.next)]).toEqual([200, 503]);
  expect(state.logged()).toContain('HTTP 500');
  vi.setSystemTime(Date.now() + 23 * 60 * MINUTE);
  expect(await statusWith(keys.rsa)).toBe(200);
  vi.setSystemTime(Date.now() + 60 * MINUTE);
  expect(await statusWith(keys.rsa)).toBe(503);
  state.status = undefined;
  vi.setSystemTime(Date.now() + MINUTE);
  expect(await statusWith(keys.rsa)).toBe(200);
});

test('a key set that redirects is not followed, and the log says where to', async () => {
  const state = Object.assign(await issuer({}), { status: 302, headers: { location: '/moved' } });
  expect([await state.statusOf({ aud: 'api' }), state.fetches]).toEqual([503, 1]);
  expect(state.logged()).toContain('a redirect to /moved');
});

test.each([
  [{ clockTolerance: '5s' }, 'number of seconds'],
  [{ claims: { client_id: undefined } }, 'each claim a value'],
  [{ audience: '' }, 'audience: false'],
])('%j stops start-up', async (auth, message) => {
  await expect(issuer(auth)).rejects.toThrow(message);
});
