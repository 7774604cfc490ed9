import { metrics, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { defineResolvers } from '../../src/index.js';
import { entity, listen, p, serve } from '../support/app.js';
import { recordSql } from '../support/database.js';
import { overSse } from '../support/subscribe.js';

const Item = entity('Item', { name: p.string().unique() });
const resolvers = defineResolvers((builder) =>
  builder.mutationField('own', (t) =>
    t.boolean({
      args: { name: t.arg.string({ required: true }) },
      async resolve(_root, { name }, { em }) {
        trace.getTracer('application').startSpan('own').end();
        return Boolean(await em.insert(Item, { name }));
      },
    }),
  ),
);
const TRACE = '0af7651916cd43dd8448eb211c80319c';
const CALLER = 'b7ad6b7169203331';

const spans = new InMemorySpanExporter();
const reader = new (class extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}
})();
const measured = async (name) => {
  const [scope] = (await reader.collect()).resourceMetrics.scopeMetrics;
  return scope.metrics.find(({ descriptor }) => descriptor.name === name).dataPoints;
};

let served;
beforeAll(async () => {
  served = await serve([Item], "insert into item (name) values ('hush')", { resolvers: [resolvers], live: true });
  // An SDK may come after the first operation.
  await served.data('{ items { totalCount } }');
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }).register();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
});
beforeEach(() => spans.reset());

test('an operation and each of its statements get a span, under the incoming trace', async () => {
  const client = served.withHeaders({ traceparent: `00-${TRACE}-${CALLER}-01` });
  const { all } = await recordSql(() => client.data('query Find { items { totalCount } item(id: 1) { name } }'));
  await vi.waitFor(() => expect(spans.getFinishedSpans()).toHaveLength(all.length + 1));
  const operation = spans.getFinishedSpans().find(({ kind }) => kind === SpanKind.SERVER);
  expect(operation).toMatchObject({
    name: 'query',
    attributes: { 'graphql.operation.type': 'query', 'graphql.operation.name': 'Find' },
    parentSpanContext: { traceId: TRACE, spanId: CALLER },
  });
  expect(spans.getFinishedSpans().filter((span) => span !== operation)).toMatchObject(
    all.map((text) => ({
      kind: SpanKind.CLIENT,
      attributes: { 'db.system.name': 'postgresql', 'db.namespace': served.name, 'db.query.text': text },
      parentSpanContext: { traceId: TRACE, spanId: operation.spanContext().spanId },
    })),
  );
});

test("a failure is marked with its code, a resolver's span nests, and no value is recorded", async () => {
  await served.data('query ($name: String) { a: item(name: $name) { id } b: item(name: "hush") { id } }', {
    name: 'hush',
  });
  expect(await served.faults('mutation { own(name: "hush") }')).toEqual(['CONFLICT']);
  const finished = spans.getFinishedSpans();
  const failed = finished.filter(({ status }) => status.code === SpanStatusCode.ERROR);
  expect(failed.map(({ name, attributes }) => [name, attributes['error.type']])).toEqual([
    ['INSERT', '23505'],
    ['mutation', 'CONFLICT'],
  ]);
  expect(finished.find(({ name }) => name === 'own').parentSpanContext.spanId).toBe(failed[1].spanContext().spanId);
  const recorded = finished.map(({ name, attributes, status, events }) => [name, attributes, status, events]);
  expect(JSON.stringify([recorded, await reader.collect()])).not.toContain('hush');
});

test('a trace that is not sampled gets no spans', async () => {
  await served.withHeaders({ traceparent: `00-${TRACE}-${CALLER}-00` }).data('{ items { totalCount } }');
  expect(spans.getFinishedSpans()).toEqual([]);
});

test("durations, the pool's wait and open subscriptions are measured", async () => {
  const names = ['graphql.server.operation.duration', 'db.client.operation.duration', 'db.client.connection.wait_time'];
  const counts = () =>
    Promise.all(names.map(async (name) => (await measured(name)).reduce((sum, { value }) => sum + value.count, 0)));
  await served.data('{ item(id: 1) { name } }');
  const before = await counts();
  await served.data('{ item(id: 1) { name } }');
  expect(await counts()).toEqual(before.map((count) => count + 1));
  expect(JSON.stringify(await reader.collect())).not.toContain(new URL(served.url).password);

  const open = async () => (await measured('graphql.server.active_subscriptions'))[0].value;
  const box = overSse((await listen(served.app.yoga)).url, 'subscription { items { totalCount } }');
  await box.shows({ items: { totalCount: 1 } });
  expect(await open()).toBe(1);
  box.close();
  await vi.waitFor(async () => expect(await open()).toBe(0), 10_000);
});
