// The plugins that cannot work stop start-up, so that nobody relies on one that does nothing.
import { type GraphQLSchema, parse } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import { SetupError } from '../../model/errors.js';

const HOOKS = [
  ...['PluginInit', 'YogaInit', 'SchemaChange', 'Dispose', 'Request', 'RequestParse', 'Params', 'Enveloped', 'Parse'],
  ...['Validate', 'ContextBuilding', 'Execute', 'Subscribe', 'ExecutionResult', 'ResultProcess', 'Response'],
].map((name) => `on${name}`);

export async function checkPlugins(plugins: readonly Plugin[], schema: GraphQLSchema): Promise<void> {
  for (const [index, plugin] of plugins.entries()) {
    if (!plugin) continue;
    const refuse = (reason: string): SetupError => new SetupError(`plugins[${index}] ${reason}.`);
    if (typeof plugin !== 'object' || Array.isArray(plugin) || plugin instanceof Promise)
      throw refuse('is not a Yoga plugin; give the object that its function returns');
    const names = Object.keys(plugin);
    const stray = names.find((name) => /^on[A-Z]/.test(name) && !HOOKS.includes(name));
    if (names.length > 0 && ![...HOOKS, 'instrumentation'].some((hook) => hook in plugin))
      throw refuse(`has no hook that Yoga calls, only "${stray ?? names[0]}"; use its version for Yoga 5`);
    if (await replacesExecutor(plugin, schema))
      throw refuse('replaces the executor, which gives each operation its transaction, viewer and limits; remove it');
  }
}

/** Tries a query on a hook that sets an executor and never takes ours, to see whether the hook always replaces ours. */
async function replacesExecutor({ onExecute }: Plugin, schema: GraphQLSchema): Promise<boolean> {
  const source = String(onExecute);
  if (!source.includes('setExecuteFn') || /\bexecuteFn\b/.test(source)) return false;
  const query = '{ __typename }';
  const context = { request: new Request('http://localhost/graphql'), params: { query } };
  let isReplaced = false;
  const ignore = (): void => {};
  try {
    await onExecute?.({
      args: { schema, document: parse(query), contextValue: context },
      context,
      setExecuteFn: () => (isReplaced = true),
      setResultAndStopExecution: ignore,
      extendContext: ignore,
    } as never);
  } catch {
    // The hook needs a real request. If the hook replaces the executor then, every resolver refuses to run.
  }
  return isReplaced;
}

/** Call this before the plugins see the schema. Gives a function that checks their changes, made in place or in a copy. */
export function checkOfChanges(own: GraphQLSchema): (changed: GraphQLSchema) => void {
  const subscriptionFields = (schema: GraphQLSchema) => Object.values(schema.getSubscriptionType()?.getFields() ?? {});
  const ownSubscribes = new Set(subscriptionFields(own).map(({ subscribe }) => subscribe));
  return (changed) => {
    const incremental = ['defer', 'stream'].find((name) => changed.getDirective(name));
    if (incremental) throw new SetupError(`A plugin adds @${incremental}, but a response is sent whole; remove it.`);
    const field = subscriptionFields(changed).find(({ subscribe }) => !ownSubscribes.has(subscribe));
    if (field)
      throw new SetupError(
        `A plugin gives the subscription field "${field.name}" its own "subscribe", which live queries never call; wrap "resolve" instead.`,
      );
  };
}
