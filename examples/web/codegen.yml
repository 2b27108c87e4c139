# A running server's address works here too: http://127.0.0.1:8000/graphql
schema: ../../schema.graphql
documents: src/*.graphql
generates:
  src/generated/:
    preset: client
    presetConfig:
      fragmentMasking: false
    config:
      useTypeImports: true
      strictScalars: true
      scalars: { Date: string, DateTime: string, Decimal: string, JSON: unknown }
