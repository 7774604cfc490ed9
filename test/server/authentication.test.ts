import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { beforeAll, expect, test } from 'vitest';
import { expose } from '../../src/index.js';
import { entity, ids, listen, serve } from '../support/app.js';

const Item = entity('Item');
const secret = 'a secret of thirty-two bytes or more';
const claims = { issuer: 'tests', audience: 'ownside' };
const QUERY = '{ items { nodes { id } } }';

const sign = (changes = {}, { alg = 'HS256', key = new TextEncoder().encode(secret) } = {}) =>
  new SignJWT({ sub: '2', iss: 'tests', aud: 'ownside', exp: Date.now() / 1000 + 60, ...changes })
    .setProtectedHeader({ alg })
    .sign(key);
const outcome = async ({ post }, token) => {
  const response = await post(QUERY, undefined, token ? { authorization: `Bearer ${await token}` } : {});
  const { data, errors } = await response.json();
  return [response.status, errors?.[0].extensions.code ?? ids(data.items)];
};

let served;
beforeAll(async () => {
  const entities = [expose(Item, { access: { read: (viewer) => ({ id: { eq: viewer.sub } }) } })];
  served = await serve(entities, 'insert into item values (1), (2)', { auth: { secret, ...claims } });
});

test("a token's claims are the viewer, and no token is nobody", async () => {
  expect([await outcome(served, sign()), await outcome(served)]).toEqual([
    [200, [2]],
    [200, []],
  ]);
});

test.each([
  ['another issuer', () => sign({ iss: 'other' })],
  ['another audience', () => sign({ aud: 'other' })],
  ['a past expiry', () => sign({ exp: 1 })],
  ['no expiry', () => sign({ exp: undefined })],
  ['another algorithm', () => sign({}, { alg: 'HS512' })],
  ['another key', () => sign({}, { key: new Uint8Array(32) })],
  ['no signature', () => new UnsecuredJWT({ sub: '2', iss: 'tests', aud: 'ownside' }).setExpirationTime('1h').encode()],
  ['no form', () => 'abc'],
])('a token with %s is refused', async (_name, token) => {
  expect(await outcome(served, token())).toEqual([401, 'UNAUTHENTICATED']);
});

test('keys come from a key set, and one that cannot be fetched is UNAVAILABLE', async () => {
  const { publicKey, privateKey: key } = await generateKeyPair('ES256');
  const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  const { url } = await listen((request, response) =>
    request.url.endsWith('?down') ? response.writeHead(500).end() : response.end(keys),
  );
  const withKeys = await served.again({ auth: { jwksUrl: url, ...claims } });
  expect(await outcome(withKeys, sign({}, { alg: 'ES256', key }))).toEqual([200, [2]]);
  expect(await outcome(withKeys, sign())).toEqual([401, 'UNAUTHENTICATED']);
  const down = await served.again({ auth: { jwksUrl: `${url}?down`, ...claims } });
  expect(await outcome(down, sign({}, { alg: 'ES256', key }))).toEqual([503, 'UNAVAILABLE']);
});

test.each([
  [{ secret: 'short', ...claims }, 'at least 32'],
  [{ secret: undefined, ...claims }, 'one of "secret" and "jwksUrl"'],
  [{ secret }, '"issuer" and "audience"'],
  [{ secret, ...claims, audiance: 'x' }, 'Did you mean "audience"?'],
])('weak settings stop start-up: %j', async (auth, message) => {
  await expect(served.again({ auth })).rejects.toThrow(message);
});
