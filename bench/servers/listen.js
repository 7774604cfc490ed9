import { createServer } from 'node:http';
import { setFlagsFromString } from 'node:v8';

export function listen(server) {
  server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}/graphql`));
}

/** Answers each POST with the data that `answer` gives for its body and headers. */
export function serveFloor(answer) {
  // As `ownside serve` does.
  setFlagsFromString('--no-allocation-site-pretenuring');
  setFlagsFromString('--heap-growing-percent=100');
  const server = createServer((request, response) => {
    let body = '';
    request.on('data', (chunk) => {
      body += chunk;
    });
    request.on('end', async () => {
      const data = await answer(JSON.parse(body), request.headers);
      response.setHeader('content-type', 'application/json').end(JSON.stringify({ data }));
    });
  });
  listen(server);
}
