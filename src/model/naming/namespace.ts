import { SetupError } from '../errors.js';
import type { NameBook } from './name-book.js';

/** The labels of two namespaces. That of an entity's members is its class name. */
export const TYPES = 'GraphQL types';
export const ROOT_FIELDS = 'root fields';

/** The option of `expose` that sets a name. */
export interface NameOption {
  className: string;
  path: readonly string[];
}

export interface Clash {
  message: string;
  option: NameOption;
  name: string;
}

export function optionLine({ className, path }: NameOption): string {
  return `expose(${className}, ${path.reduceRight((inner, key) => `{ ${key}: ${inner} }`, "'otherName'")})`;
}

export interface Claim {
  /** What wants the name, such as `the inverse of Book.author`. */
  claimant: string;
  option: NameOption;
  /** The claimant's entry in a NameBook, where `option` does not identify it. */
  holder?: string;
  /** Tried before numbering, and without stopping start-up. */
  fallback?: string;
  /** Names that go with the claimed one, such as a type's `Filter` and `Connection`. */
  companions?: (name: string) => readonly string[];
}

export interface ClashPolicy {
  /** True for an introspected database, whose names nobody chose for GraphQL. */
  settle: boolean;
  settled: Clash[];
  names: NameBook;
}

/** Whether a member is a field, a relation or a reference may change with its column, so that is left out. */
export function holderOfOption({ className, path }: NameOption): string {
  return [className, ...path.slice(path.length > 2 ? 1 : 0)].join('.');
}

/** Hands out each name once. */
export class Namespace {
  private readonly holders = new Map<string, string>();
  /** The names that an earlier pull gave out, which no new claimant may take. */
  private readonly kept = new Set<string>();

  /** `suffixes` are those of any name's companions. */
  constructor(
    readonly policy: ClashPolicy,
    readonly label: string,
    reserved: readonly string[] = [],
    suffixes: readonly string[] = [],
  ) {
    for (const [, name] of policy.names.keptIn(label))
      for (const suffix of ['', ...suffixes]) this.kept.add(name + suffix);
    for (const name of reserved) this.holders.set(name, 'ownside itself');
  }

  /** Claims one name in several namespaces at once, as a base type's member does in each subtype. */
  static claim(spaces: readonly Namespace[], wanted: string, claim: Claim): string {
    const namesFor = (name: string): readonly string[] => [name, ...(claim.companions?.(name) ?? [])];
    const { policy, label } = spaces[0] as Namespace;
    const holder = claim.holder ?? holderOfOption(claim.option);
    const kept = policy.names.keptName(label, holder);
    const clashOf = (candidate: string): string | undefined => {
      for (const space of spaces) {
        const taken = namesFor(candidate).find(
          (name) => space.holders.has(name) || (candidate !== kept && space.kept.has(name)),
        );
        if (taken)
          return `"${taken}" is wanted by both ${space.holders.get(taken) ?? 'what an earlier pull gave it to'} and ${claim.claimant}`;
      }
      return undefined;
    };
    let name = kept === undefined || clashOf(kept) ? wanted : kept;
    const clash = clashOf(name);
    if (name !== wanted)
      policy.settled.push({ message: `An earlier pull named ${claim.claimant} "${name}"`, option: claim.option, name });
    if (clash) {
      const stem = claim.fallback ?? wanted;
      if (!policy.settle && clashOf(stem))
        throw new SetupError(`The name ${clash}; rename one with ${optionLine(claim.option)}.`);
      name = stem;
      for (let number = 2; clashOf(name); number++) name = `${stem}${number}`;
      policy.settled.push({ message: `The name ${clash}, which is served as "${name}"`, option: claim.option, name });
    }
    for (const space of spaces) for (const taken of namesFor(name)) space.holders.set(taken, claim.claimant);
    policy.names.give(label, holder, name);
    return name;
  }

  holderOf(name: string): string | undefined {
    return this.holders.get(name);
  }

  claim(wanted: string, claim: Claim): string {
    return Namespace.claim([this], wanted, claim);
  }
}
