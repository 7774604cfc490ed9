// Yoga's defaults would let any web page read and write a local server. These guards prevent that.
import type { IncomingMessage } from 'node:http';
import { GraphQLError } from 'graphql';
import type { CORSOptions, Plugin } from 'graphql-yoga';
import { OwnsideError } from '../../model/errors.js';

export const POSITION_HEADER = 'ownside-position';

export function isLoopback(host: string): boolean {
  return /^(localhost|.+\.localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

export function httpError(status: number, { message, extensions }: OwnsideError): GraphQLError {
  const challenge = status === 401 && { headers: { 'www-authenticate': 'Bearer error="invalid_token"' } };
  return new GraphQLError(message, { extensions: { ...extensions, http: { status, ...challenge } } });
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

/** Even a response without CORS headers depends on the origin, or a cache would hand it to one that is allowed. */
export const varyOnOrigin: Plugin = {
  onResponse({ response: { headers } }) {
    const vary = headers.get('vary');
    if (!/\borigin\b/i.test(vary ?? '')) headers.set('vary', vary ? `Origin, ${vary}` : 'Origin');
  },
};
