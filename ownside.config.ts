import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { defineConfig } from 'ownside';

/** Made on first use, beside the embedded database, which git ignores. */
function developmentSecret(): string {
  const file = '.ownside/jwt-secret';
  mkdirSync('.ownside', { recursive: true, mode: 0o700 });
  if (!existsSync(file)) writeFileSync(file, randomBytes(32).toString('base64url'), { mode: 0o600 });
  return readFileSync(file, 'utf8');
}

export default defineConfig({
  strict: true,
  auth: { secret: process.env.JWT_SECRET || developmentSecret(), issuer: 'bookshop', audience: 'bookshop' },
  graphiql: `# The catalogue is open to everyone. For the rest, print a token with "npm run -s token -- staff"
# and put it under Headers: { "Authorization": "Bearer <token>" }

query AuthorsAndTheirBooks {
  authors {
    nodes {
      name
      books {
        nodes {
          title
        }
      }
    }
  }
}

query MostReviewed {
  books(first: 3, orderBy: [{ reviews: { count: DESC } }]) {
    nodes {
      title
      averageRating
      publisher {
        name
      }
      reviews {
        totalCount
      }
    }
  }
}

query CategoryTree {
  categories(where: { parent: { id: { isNull: true } } }) {
    nodes {
      name
      children {
        nodes {
          name
          books {
            totalCount
          }
        }
      }
    }
  }
}
`,
});
