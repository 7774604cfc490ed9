import { createServer } from 'node:http';
import { postgraphile } from 'postgraphile';
import { makePgService } from 'postgraphile/adaptors/pg';
import { grafserv } from 'postgraphile/grafserv/node';
import { PostGraphileAmberPreset } from 'postgraphile/presets/amber';
import { listen } from './listen.js';

export async function servePostGraphile(preset) {
  const instance = postgraphile({
    ...preset,
    extends: [PostGraphileAmberPreset, ...(preset.extends ?? [])],
    pgServices: [makePgService({ connectionString: process.env.DATABASE_URL, schemas: ['public'] })],
  });
  await instance.getSchema();
  const server = createServer();
  await instance.createServ(grafserv).addTo(server);
  listen(server);
}
