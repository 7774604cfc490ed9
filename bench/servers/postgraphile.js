import { PgManyToManyPreset } from '@graphile-contrib/pg-many-to-many';
import { servePostGraphile } from './serve-postgraphile.js';

await servePostGraphile({ extends: [PgManyToManyPreset] });
