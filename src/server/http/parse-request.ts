import type { GraphQLParams, Plugin } from 'graphql-yoga';
import { badInput, messageOf, OwnsideError } from '../../model/errors.js';
import { type Limits, limitExceeded } from '../../model/limits.js';
import { isRecord } from '../../util/collections.js';
import { httpError } from './guards.js';
import { parseJsonWithinLimits } from './limited-json.js';
import type { ServerContext } from './requests.js';

const JSON_TYPE = /^\s*application\/(graphql\+)?json\s*(;|$)/i;
const ANSWERABLE =
  /^(\*\/\*|application\/(\*|json|graphql-response\+json)|text\/(\*|event-stream)|multipart\/(\*|mixed))(;(?!charset=(?!utf-8(;|$)))[^;]*)*$/i;
/** Yoga's own words for a malformed request. */
const YOGA_CODES: readonly unknown[] = ['BAD_REQUEST', 'OPERATION_RESOLUTION_FAILURE'];
const UTF8 = new TextDecoder('utf-8', { fatal: true });
const ownParsers = new WeakSet<object>();

/** A form or a plain-text POST crosses origins with no preflight, so only JSON is taken. */
export function useRequestParsers(limits: Limits): Plugin {
  const parse = async (request: Request): Promise<GraphQLParams> => parseBody(await readBody(request, limits), limits);
  const parseAgain = async (request: Request): Promise<GraphQLParams> =>
    parseBody(Buffer.from(await request.text()), limits);
  ownParsers.add(parse).add(parseAgain);
  return {
    onRequestParse({ request, serverContext, setRequestParser }) {
      const { socketMessage: message } = serverContext as Partial<ServerContext>;
      if (message) return setRequestParser(() => message.params);
      if (request.method === 'GET') return setRequestParser(() => parseSearch(request, limits));
      if (request.method !== 'POST') return;
      if (!JSON_TYPE.test(request.headers.get('content-type') ?? ''))
        throw httpError(415, badInput('A POST must have Content-Type: application/json.'));
      // Yoga would refuse the Accept header only after the commit.
      const accepted = (request.headers.get('accept') || '*/*').replace(/\s/g, '').split(',');
      if (!accepted.some((it) => ANSWERABLE.test(it)))
        throw httpError(406, badInput('The Accept header must allow application/json.'));
      // A framework such as Express may have read the body already.
      const isParsed = isRecord((serverContext as { req?: { body?: unknown } }).req?.body);
      setRequestParser(isParsed ? parseAgain : parse);
    },
    onResultProcess({ result }) {
      for (const { extensions } of ('errors' in result && result.errors) || [])
        if (YOGA_CODES.includes(extensions?.code)) Object.assign(extensions, { code: 'BAD_USER_INPUT' });
    },
  };
}

/** Goes after the application's plugins, so that maxBodyBytes also holds for a parser that a plugin sets. */
export function useBodyLimit(limits: Limits): Plugin {
  return {
    onRequestParse({ request, requestParser, setRequestParser, fetchAPI }) {
      if (request.method !== 'POST' || !requestParser) return;
      const { url, method, headers } = request;
      assertFits(Number(headers.get('content-length')), limits);
      if (headers.has('content-length') || ownParsers.has(requestParser)) return;
      const body = async (): Promise<BodyInit> => (await readBody(request, limits)) as BodyInit;
      setRequestParser(async () => requestParser(new fetchAPI.Request(url, { method, headers, body: await body() })));
    },
  };
}

function assertFits(bytes: number, limits: Limits): void {
  if (bytes > limits.maxBodyBytes)
    throw httpError(413, limitExceeded('The request is too large', limits, 'maxBodyBytes'));
}

async function readBody(request: Request, limits: Limits): Promise<Uint8Array> {
  const declared = request.headers.get('content-length');
  assertFits(Number(declared), limits);
  if (declared !== null) return new Uint8Array(await request.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let size = 0;
  const reader = request.body?.getReader();
  for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) {
    const chunk = Buffer.from(next.value);
    size += chunk.length;
    assertFits(size, limits);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function parsePart(part: string, read: () => string, limits: Limits): unknown {
  try {
    return parseJsonWithinLimits(read(), limits);
  } catch (error) {
    if (error instanceof OwnsideError) throw httpError(413, error);
    if (error instanceof RangeError)
      throw httpError(400, limitExceeded('An input is nested too deeply', limits, 'maxInputDepth'));
    throw httpError(400, badInput(`${part} is not JSON in UTF-8: ${messageOf(error)}.`));
  }
}

export function parseBody(bytes: Uint8Array, limits: Limits): GraphQLParams {
  const body = parsePart('The body', () => UTF8.decode(bytes), limits);
  if (isRecord(body)) return body;
  throw httpError(400, badInput('The body must be one JSON object, with "query" and any "variables".'));
}

/** Yoga's own parser rounds large numbers, and takes malformed JSON for a fault of the server. */
function parseSearch({ url }: Request, limits: Limits): GraphQLParams {
  const search = new URLSearchParams(/\?.*/s.exec(url)?.[0]);
  const text = (name: string): string | undefined => search.get(name) || undefined;
  const json = (name: string): GraphQLParams['variables'] => {
    const given = text(name);
    if (given === undefined) return undefined;
    return parsePart(`"${name}"`, () => given, limits) as GraphQLParams['variables'];
  };
  return {
    query: text('query'),
    operationName: text('operationName'),
    variables: json('variables'),
    extensions: json('extensions'),
  };
}
