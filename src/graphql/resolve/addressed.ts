import { lookupHop } from '../../model/entities.js';
import { OwnsideError } from '../../model/errors.js';
import type { Address } from '../../model/keys/node-ids.js';
import { Operation } from '../../operation/operation.js';
import type { Addressed } from '../field-kind.js';
import { counted, loadRows, type Resolver } from './resolvers.js';

/** Rows of one type share a statement. A malformed address fails only its own place in a list. */
export function resolveAddressed({ addressesIn }: Addressed): Resolver<unknown> {
  return counted(async (_root, args, context, info) => {
    const { reader } = Operation.of(context);
    const load = async (address: Address | OwnsideError): Promise<unknown> =>
      address instanceof OwnsideError
        ? address
        : (await loadRows(reader, info, lookupHop(address.entity), [address.key]))[0];
    const addresses = addressesIn(args);
    return Array.isArray(addresses) ? Promise.all(addresses.map(load)) : load(addresses);
  });
}
