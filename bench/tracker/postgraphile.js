import { servePostGraphile } from '../servers/serve-postgraphile.js';
import { personIn } from './tokens.js';

await servePostGraphile({
  // It would otherwise offer no order or condition on a column that leads no index.
  disablePlugins: ['PgIndexBehaviorsPlugin'],
  grafast: {
    context: async ({ node }) => ({
      pgSettings: { role: 'member', 'jwt.claims.sub': await personIn(node.req.headers.authorization) },
    }),
  },
});
