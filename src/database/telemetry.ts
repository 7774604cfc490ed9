// OpenTelemetry's instruments. Until the application registers an SDK, each use is a look-up and nothing more.
import {
  type Attributes,
  type Context,
  createNoopMeter,
  type Histogram,
  type MeterProvider,
  metrics,
  SpanKind,
  SpanStatusCode,
  trace,
  type UpDownCounter,
} from '@opentelemetry/api';
import { databaseErrorIn } from './errors.js';
import type { Connection } from './pool/connection.js';
import type { Sql } from './sql.js';

export const SCOPE = 'ownside';

interface Instruments {
  operation: Histogram;
  statement: Histogram;
  poolWait: Histogram;
  subscriptions: UpDownCounter;
}

const SECONDS = { unit: 's', advice: { explicitBucketBoundaries: [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10] } };

let current: { provider: MeterProvider; instruments?: Instruments } | undefined;

/** Undefined with no SDK. An SDK may be registered at any time, and instruments made before that would stay dead. */
export function instruments(): Instruments | undefined {
  const provider = metrics.getMeterProvider();
  if (current?.provider === provider) return current.instruments;
  const meter = provider.getMeter(SCOPE);
  current = { provider };
  if (meter === createNoopMeter()) return undefined;
  current.instruments = {
    operation: meter.createHistogram('graphql.server.operation.duration', SECONDS),
    statement: meter.createHistogram('db.client.operation.duration', SECONDS),
    poolWait: meter.createHistogram('db.client.connection.wait_time', SECONDS),
    subscriptions: meter.createUpDownCounter('graphql.server.active_subscriptions', { unit: '{subscription}' }),
  };
  return current.instruments;
}

export function secondsSince(started: number): number {
  return (performance.now() - started) / 1000;
}

/** Counts an open subscription, and gives the function to call when it closes. */
export function countSubscriptions(): () => void {
  const counter = instruments()?.subscriptions;
  counter?.add(1);
  return () => counter?.add(-1);
}

/** Measures a statement, and gives it a span if there is a `parent` to put it under. */
export function observeStatement(
  sql: Sql,
  answer: Promise<unknown>,
  { client }: Connection,
  parent: Context | undefined,
): void {
  const started = performance.now();
  const command = /^\W*([a-z]+)/i.exec(sql.text)?.[1]?.toUpperCase();
  const attributes: Attributes = {
    'db.system.name': 'postgresql',
    'db.namespace': client.database,
    'db.operation.name': command,
    'server.address': client.host,
    'server.port': client.port,
  };
  const text = sql.mayHoldValues ? undefined : { 'db.query.text': sql.text };
  const options = { kind: SpanKind.CLIENT, attributes: { ...attributes, ...text } };
  const span = parent && trace.getTracer(SCOPE).startSpan(command ?? 'postgresql', options, parent);
  const finish = (outcome?: Attributes): void => {
    instruments()?.statement.record(secondsSince(started), { ...attributes, ...outcome });
    if (outcome) span?.setAttributes(outcome).setStatus({ code: SpanStatusCode.ERROR });
    span?.end();
  };
  answer.then(
    () => finish(),
    (error: unknown) => {
      // The message may quote a value.
      const code = databaseErrorIn(error)?.code;
      finish({ 'error.type': code ?? '_OTHER', ...(code && { 'db.response.status_code': code }) });
    },
  );
}
