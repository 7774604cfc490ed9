// Yoga's hooks cost a small operation more than its SQL does. Where there is no plugin, a plain POST of a
// document that Yoga has accepted before goes straight to `Requests`, and gets the headers of Yoga's last response.

import { IncomingMessage, type ServerResponse } from 'node:http';
import { type DocumentNode, getOperationAST } from 'graphql';
import type { GraphQLParams, Plugin, YogaInitialContext } from 'graphql-yoga';
import { LRUCache } from 'lru-cache';
import { bytesOfData, MEGABYTE } from '../../util/memory.js';
import { isPlainObject } from '../../util/plain-data.js';
import { stringifyResult } from '../documents/introspections.js';
import type { OwnsideOptions } from '../options.js';
import { hostFault, POSITION_HEADER } from './guards.js';
import { parseBody } from './parse-request.js';
import { type HttpResult, type ServerContext, TAKEN, type Taken } from './requests.js';
import type { Yoga, YogaParts } from './yoga-parts.js';

const MAX_BODY_BYTES = 256 * 1024;
const MAX_HEADS = 200;
const PARAMETERS = ['query', 'variables', 'operationName', 'extensions'];
const OWN_HEADERS = ['content-length', 'x-request-id', POSITION_HEADER];
/** These headers change what Yoga reads or answers. */
const UNUSUAL_HEADERS = ['content-encoding', 'access-control-request-headers', 'access-control-request-method'];

type Head = Record<string, string>;
type NodeRequestClass = new (req: IncomingMessage, res: ServerResponse, body: Buffer) => Request;

export class FastPath {
  /** Response headers, by the request headers that they depend on. */
  private readonly heads = new LRUCache<string, Head>({
    max: MAX_HEADS,
    maxSize: MEGABYTE,
    sizeCalculation: (head, key) => bytesOfData([head, key]),
  });
  private readonly succeeded = new WeakSet<Taken>();

  constructor(
    private readonly parts: YogaParts,
    private readonly options: OwnsideOptions,
  ) {}

  /** Goes last, to see each response as it leaves. */
  readonly plugin: Plugin = {
    // The stream has been read, so Yoga's own request would have no body.
    onRequest({ request: { url, method, headers, signal }, serverContext, setRequest, fetchAPI }) {
      const { [TAKEN]: taken } = serverContext as Partial<ServerContext>;
      if (taken) setRequest(new fetchAPI.Request(url, { method, headers, signal, body: taken.body as BodyInit }));
    },
    // An error may bring headers of its own.
    onExecutionResult: ({ result, context }) => {
      const { [TAKEN]: taken } = context as Partial<ServerContext>;
      if (taken && result && 'data' in result && !result.errors) this.succeeded.add(taken);
    },
    onResponse: ({ serverContext, response: { status, headers } }) => {
      const { req, [TAKEN]: taken } = serverContext as Partial<ServerContext>;
      const isJson = status === 200 && headers.get('content-type')?.startsWith('application/');
      if (!req || !taken || !isJson || !this.succeeded.has(taken)) return;
      this.heads.set(headKey(req), Object.fromEntries([...headers].filter(([name]) => !OWN_HEADERS.includes(name))));
    },
  };

  /** The same server, which tries the fast path when node:http calls it. */
  before(yoga: Yoga): Yoga {
    const [endpoint, NodeRequest] = [yoga.graphqlEndpoint, nodeRequestClass(yoga)];
    const { waitUntil } = yoga;
    const serve = (req: IncomingMessage, res: ServerResponse, body: Buffer): unknown => {
      const viaYoga = (outcome?: Taken['outcome']): unknown =>
        Reflect.apply(yoga, undefined, [req, res, { [TAKEN]: { body, outcome } }]);
      const head = this.heads.get(headKey(req));
      const plain = head && this.plainIn(body);
      if (!plain) return viaYoga();
      const context = { req, res, waitUntil, request: new NodeRequest(req, res, body), params: plain.params };
      const outcome = this.execute(context as never, plain.document);
      // Yoga knows how to mask an error, and which status it has.
      return outcome.then(
        (result) => (result.errors ? viaYoga(outcome) : this.send(req, res, head, result)),
        () => viaYoga(outcome),
      );
    };
    return new Proxy(yoga, {
      // An emitter calls `listener.apply`, which Yoga would give bound to itself.
      get: (_target, name) => Reflect.get(name === 'apply' ? Function.prototype : yoga, name),
      apply: (_target, self, args: unknown[]) => {
        const [req, res] = args as [IncomingMessage, ServerResponse];
        if (args.length !== 2 || !this.mayBePlain(req, endpoint)) return Reflect.apply(yoga, self, args);
        return bodyOf(req)
          .then((body) => body && serve(req, res, body))
          .catch((error: Error) => void res.destroy(error));
      },
    });
  }

  private mayBePlain(req: unknown, endpoint: string): boolean {
    if (!(req instanceof IncomingMessage) || req.method !== 'POST' || req.url !== endpoint) return false;
    // A framework such as Express has read or changed the request.
    if ('body' in req || 'originalUrl' in req || req.readableDidRead || req.readableEncoding) return false;
    const { headers } = req;
    const length = Number(headers['content-length']);
    if (!(length > 0 && length <= Math.min(MAX_BODY_BYTES, this.parts.limits.maxBodyBytes))) return false;
    return !UNUSUAL_HEADERS.some((name) => name in headers) && !hostFault(req, this.options.allowedHosts ?? []);
  }

  /** Undefined for a body that Yoga might refuse, or do more with than execute. */
  private plainIn(body: Buffer): { params: GraphQLParams; document: DocumentNode } | undefined {
    let params: GraphQLParams;
    try {
      params = parseBody(body, this.parts.limits);
    } catch {
      return undefined;
    }
    const { query, variables, operationName, extensions } = params;
    if (typeof query !== 'string' || !Object.keys(params).every((name) => PARAMETERS.includes(name))) return undefined;
    if (!isPlainObject(variables ?? {}) || !isPlainObject(extensions ?? {}) || extensions?.persistedQuery)
      return undefined;
    const document = this.parts.documents.accepted(query);
    const operation = document && operationName !== '' && getOperationAST(document, operationName);
    return operation && operation.operation !== 'subscription' ? { params, document } : undefined;
  }

  private async execute(contextValue: YogaInitialContext, document: DocumentNode): Promise<HttpResult> {
    const { schema, requests } = this.parts;
    const { operationName, variables: variableValues } = contextValue.params;
    if (this.options.context) Object.assign(contextValue, await this.options.context(contextValue));
    return requests.execute({ schema, document, operationName, variableValues, contextValue });
  }

  private send(req: IncomingMessage, res: ServerResponse, head: Head, { data, extensions }: HttpResult): void {
    if (res.closed || res.writableEnded) return;
    const body = this.parts.requests.bodyOf(stringifyResult({ data }), req, res);
    res.writeHead(200, { ...head, ...extensions.http.headers, 'content-length': Buffer.byteLength(body) }).end(body);
  }
}

function headKey({ headers }: IncomingMessage): string {
  return `${headers['content-type']}\n${headers.accept ?? ''}\n${headers.origin === undefined ? '' : `=${headers.origin}`}`;
}

/** Undefined if the client goes first. */
function bodyOf(req: IncomingMessage): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    req.on('data', (chunk: Buffer) => chunks.push(chunk));
    req.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
    req.on('close', () => resolve(undefined));
  });
}

/** The `request` that `auth`, `context` and resolvers get. Its signal is costly, so it is made when it is asked for. */
function nodeRequestClass({ fetchAPI }: Yoga): NodeRequestClass {
  return class extends fetchAPI.Request {
    readonly #res: ServerResponse;
    #signal: AbortSignal | undefined;

    constructor({ headers, socket, url }: IncomingMessage, res: ServerResponse, body: Buffer) {
      const origin = `${'encrypted' in socket ? 'https' : 'http'}://${headers.host ?? 'localhost'}`;
      super(origin + url, { method: 'POST', headers: headers as Head, body: body as BodyInit });
      this.#res = res;
    }

    override get signal(): AbortSignal {
      this.#signal ??= abortedWith(this.#res);
      return this.#signal;
    }
  };
}

function abortedWith(res: ServerResponse): AbortSignal {
  const controller = new AbortController();
  const abortUnlessDone = (): void => void (res.writableFinished || controller.abort());
  if (res.closed) abortUnlessDone();
  else res.once('close', abortUnlessDone);
  return controller.signal;
}
