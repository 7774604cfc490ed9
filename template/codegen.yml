# Typed operations for a client. While "ownside serve" runs:
#   npm install --save-dev @graphql-codegen/cli@6 && npx graphql-codegen
schema: http://127.0.0.1:${PORT:4000}/graphql
documents: operations/**/*.graphql
generates:
  generated/:
    preset: client
    config:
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
  # Type policies for Apollo Client: new InMemoryCache(cacheConfig)
  generated/apollo.ts:
    plugins:
      - ownside/apollo-codegen
