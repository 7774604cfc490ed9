// Yoga's defaults would let any web page read and write a local server. These close them.
import type { IncomingMessage } from 'node:http';
import { GraphQLError } from 'graphql';
import type { CORSOptions, GraphQLParams, Plugin } from 'graphql-yoga';
import { isRecord } from '../model/collections.js';
import { badInput, messageOf, OwnsideError } from '../model/errors.js';
import { type Limits, limitExceeded } from '../model/limits.js';
import { parseJson } from '../model/values/json.js';

export const POSITION_HEADER = 'ownside-position';

export function isLoopback(host: string): boolean {
  return /^(localhost|.+\.localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

export function httpError(status: number, { message, extensions }: OwnsideError): GraphQLError {
  return new GraphQLError(message, { extensions: { ...extensions, http: { status } } });
}

/** A page whose name was re-pointed at 127.0.0.1 is of the same origin as this server; only its Host gives it away. */
export function hostFault(
  request: IncomingMessage | undefined,
  allowedHosts: readonly string[],
): OwnsideError | undefined {
  if (!request || !isLoopback(request.socket?.localAddress ?? '')) return undefined;
  const host = (request.headers.host ?? 'localhost').toLowerCase();
  const name = host.replace(/:\d+$/, '');
  if (isLoopback(name) || name === '0.0.0.0' || allowedHosts.some((it) => [name, host].includes(it.toLowerCase())))
    return undefined;
  return new OwnsideError('FORBIDDEN', `The host "${name}" is not served; add it to the allowedHosts option.`);
}

export function corsFor(origins: readonly string[]): false | ((request: Request) => CORSOptions) {
  if (origins.length === 0) return false;
  return (request) => {
    const origin = request.headers.get('origin') ?? '';
    const exposedHeaders = [POSITION_HEADER, 'x-request-id'];
    if (origins.includes(origin)) return { origin: [origin], credentials: true, exposedHeaders };
    return origins.includes('*') && { origin: '*', credentials: false, exposedHeaders };
  };
}

const JSON_TYPE = /^\s*application\/(graphql\+)?json\s*(;|$)/i;
const UTF8 = new TextDecoder('utf-8', { fatal: true });

/** A form or a plain-text POST crosses origins with no preflight, so only JSON is taken. */
export function useJsonBodies(limits: Limits): Plugin {
  const parse = async (request: Request): Promise<GraphQLParams> => parseBody(await readBody(request, limits), limits);
  return {
    onRequestParse({ request, serverContext, setRequestParser }) {
      if (request.method !== 'POST') return;
      if (!JSON_TYPE.test(request.headers.get('content-type') ?? ''))
        throw httpError(415, badInput('A POST must have Content-Type: application/json.'));
      // A framework such as Express may have read the body already.
      const isParsed = isRecord((serverContext as { req?: { body?: unknown } }).req?.body);
      setRequestParser(isParsed ? async () => parseBody(Buffer.from(await request.text()), limits) : parse);
    },
  };
}

export function bodyTooLarge(limits: Limits): OwnsideError {
  return limitExceeded('The request is too large', limits, 'maxBodyBytes');
}

async function readBody(request: Request, limits: Limits): Promise<Uint8Array> {
  const declared = request.headers.get('content-length');
  if (Number(declared) > limits.maxBodyBytes) throw httpError(413, bodyTooLarge(limits));
  if (declared !== null) return new Uint8Array(await request.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let size = 0;
  const reader = request.body?.getReader();
  for (let next = await reader?.read(); next && !next.done; next = await reader?.read()) {
    const chunk = Buffer.from(next.value);
    size += chunk.length;
    if (size > limits.maxBodyBytes) throw httpError(413, bodyTooLarge(limits));
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function parseBody(bytes: Uint8Array, limits: Limits): GraphQLParams {
  let body: unknown;
  try {
    body = parseJson(UTF8.decode(bytes));
  } catch (error) {
    if (error instanceof RangeError)
      throw httpError(400, limitExceeded('An input is nested too deeply', limits, 'maxInputDepth'));
    throw httpError(400, badInput(`The body is not JSON in UTF-8: ${messageOf(error)}.`));
  }
  if (!isRecord(body))
    throw httpError(400, badInput('The body must be one JSON object, with "query" and any "variables".'));
  return body;
}
