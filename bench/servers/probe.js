// Preloaded into a server: answers with its memory after a collection, and the statements that it has sent.
import { createServer } from 'node:http';
import { createRequire } from 'node:module';

const { Client } = createRequire(new URL('../../package.json', import.meta.url))('pg');
const { query } = Client.prototype;
let statements = 0;
Client.prototype.query = function (config, ...rest) {
  if (!String(config.text ?? config).startsWith('/* ownside key')) statements++;
  return query.call(this, config, ...rest);
};

createServer((request, response) => {
  if (request.url === '/memory') globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  response.end(JSON.stringify({ statements, bytes: heapUsed + external }));
})
  .listen(Number(new URL(import.meta.url).searchParams.get('port')), '127.0.0.1')
  .unref();
