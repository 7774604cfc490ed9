import type { GraphQLSchema } from 'graphql';
import type { Model } from '../../model/model.js';
import { remember } from '../../util/collections.js';
import type { Builder } from '../builder.js';

const notesBySchema = new WeakMap<GraphQLSchema, readonly string[]>();

/** One sentence for each generated name that was renamed or left out. */
export function namesThatGaveWay(schema: GraphQLSchema): readonly string[] {
  return notesBySchema.get(schema) ?? [];
}

/** Generated names that are not reserved. An application may use one already, so the generated name gives way. */
export class NewNames {
  private readonly given = new Map<string, string>();
  private readonly held = new Set<string>();
  private readonly notes: string[] = [];

  constructor(
    private readonly builder: Builder,
    private readonly model: Model,
  ) {}

  type(wanted: string, suffixes: readonly string[] = []): string {
    return remember(this.given, [wanted, ...suffixes].join(), () => {
      const namesFor = (name: string): string[] => [name, ...suffixes.map((suffix) => name + suffix)];
      const taken = namesFor(wanted).find((it) => this.holderOf(it));
      let name = wanted;
      for (let number = 2; namesFor(name).some((it) => this.holderOf(it)); number++) name = `${wanted}${number}`;
      if (taken)
        this.note(`The type ${wanted} is served as ${name}, since "${taken}" belongs to ${this.holderOf(taken)}.`);
      for (const it of namesFor(name)) this.held.add(it);
      return name;
    });
  }

  /** False, with a note, if the type has such a field. */
  allowsField(typeName: string, fieldName: string): boolean {
    const isTaken = this.builder.configStore.getFields(typeName).has(fieldName);
    if (isTaken)
      this.note(`The generated ${typeName}.${fieldName} is left out, since a table or a resolver has that name.`);
    return !isTaken;
  }

  note(sentence: string): void {
    this.notes.push(sentence);
  }

  recordFor(schema: GraphQLSchema): void {
    notesBySchema.set(schema, this.notes);
  }

  private holderOf(name: string): string | undefined {
    if (this.held.has(name)) return 'another generated type';
    const isDefined = this.builder.configStore.hasImplementation(name);
    return this.model.typeNames.holderOf(name) ?? (isDefined ? "the application's resolvers" : undefined);
  }
}
