import { createClient } from 'graphql-ws';
import { expect, vi } from 'vitest';
import WebSocket from 'ws';
import { afterFile } from './app.js';

function inbox(close) {
  const results = [];
  afterFile(close);
  const box = { results, close, isEnded: false };
  box.shows = (data) => vi.waitFor(() => expect(results.at(-1)).toEqual({ data }), 10_000);
  return box;
}

export function overSse(url, query, headers = {}) {
  const aborter = new AbortController();
  const box = inbox(() => aborter.abort());
  const read = async () => {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'text/event-stream', ...headers },
      body: JSON.stringify({ query }),
      signal: aborter.signal,
    });
    let pending = '';
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
      const lines = (pending + text).split('\n');
      pending = lines.pop();
      for (const line of lines.filter((it) => it.startsWith('data: {'))) box.results.push(JSON.parse(line.slice(6)));
    }
  };
  read()
    .catch(() => {})
    .finally(() => (box.isEnded = true));
  return box;
}

export function overWebSocket(url, query, connectionParams = {}) {
  const client = createClient({
    url: url.replace('http', 'ws'),
    webSocketImpl: WebSocket,
    connectionParams,
    retryAttempts: 0,
  });
  const box = inbox(() => Promise.resolve(client.dispose()).catch(() => {}));
  const end = (errors?) => {
    if (Array.isArray(errors)) box.results.push({ errors });
    box.isEnded = true;
  };
  client.subscribe({ query }, { next: (result) => box.results.push(result), error: end, complete: end });
  return box;
}
