schema: schema/schema.graphql
documents: examples/bookshop/operations/*.graphql
generates:
  examples/bookshop/generated.ts:
    plugins: [typescript, typescript-operations, typed-document-node]
    config:
      onlyOperationTypes: true
      strictScalars: true
      useTypeImports: true
      enumsAsTypes: true
      scalars:
        BigInt: string
        Decimal: string
        DateTime: string
        LocalDateTime: string
        Date: string
        UUID: string
        Base64: string
        JSON: unknown
