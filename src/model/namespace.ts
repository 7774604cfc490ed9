import { SetupError } from './errors.js';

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
  /** Tried before numbering, and without stopping start-up. */
  fallback?: string;
  /** Names that go with the claimed one, such as a type's `Filter` and `Connection`. */
  companions?: (name: string) => readonly string[];
}

export interface ClashPolicy {
  /** True for an introspected database, whose names nobody chose for GraphQL. */
  settle: boolean;
  settled: Clash[];
}

/** Hands out each name once. */
export class Namespace {
  private readonly holders = new Map<string, string>();
  private readonly policy: ClashPolicy;

  constructor(policy: ClashPolicy, reserved: readonly string[] = []) {
    this.policy = policy;
    for (const name of reserved) this.holders.set(name, 'ownside itself');
  }

  /** Claims one name in several namespaces at once, as a base type's member does in each subtype. */
  static claim(spaces: readonly Namespace[], wanted: string, claim: Claim): string {
    const namesFor = (name: string): readonly string[] => [name, ...(claim.companions?.(name) ?? [])];
    const clashOf = (candidate: string): string | undefined => {
      for (const space of spaces) {
        const taken = namesFor(candidate).find((name) => space.holders.has(name));
        if (taken) return `"${taken}" is wanted by both ${space.holders.get(taken)} and ${claim.claimant}`;
      }
      return undefined;
    };
    const clash = clashOf(wanted);
    let name = wanted;
    if (clash) {
      const policy = spaces[0]?.policy;
      const stem = claim.fallback ?? wanted;
      if (!policy?.settle && clashOf(stem))
        throw new SetupError(`The name ${clash}; rename one with ${optionLine(claim.option)}.`);
      name = stem;
      for (let number = 2; clashOf(name); number++) name = `${stem}${number}`;
      policy?.settled.push({ message: `The name ${clash}, which is served as "${name}"`, option: claim.option, name });
    }
    for (const space of spaces) for (const taken of namesFor(name)) space.holders.set(taken, claim.claimant);
    return name;
  }

  holderOf(name: string): string | undefined {
    return this.holders.get(name);
  }

  claim(wanted: string, claim: Claim): string {
    return Namespace.claim([this], wanted, claim);
  }
}
