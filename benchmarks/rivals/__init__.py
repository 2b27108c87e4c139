"""The servers that library-gql is compared with."""
