import type { Context } from '../operation/operation.js';

type Time = { Input: string; Output: string | Date };

export type SchemaTypes<Extra extends object = object> = PothosSchemaTypes.ExtendDefaultTypes<{
  Context: Context & Extra;
  DefaultFieldNullability: false;
  Scalars: {
    BigInt: { Input: string; Output: string | number | bigint };
    Decimal: { Input: string; Output: string | number };
    DateTime: Time;
    LocalDateTime: Time;
    Date: Time;
    UUID: { Input: string; Output: string };
    Base64: { Input: string; Output: string | Uint8Array };
    JSON: { Input: unknown; Output: unknown };
  };
}>;

/** Pothos's builder, with ownside's context and scalars. Fields are non-null unless they say otherwise. */
export type Builder<Extra extends object = object> = PothosSchemaTypes.SchemaBuilder<SchemaTypes<Extra>>;
