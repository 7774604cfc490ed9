import { ApolloClient, ApolloLink, HttpLink, InMemoryCache } from '@apollo/client';
import { GraphQLWsLink } from '@apollo/client/link/subscriptions';
import { ApolloProvider } from '@apollo/client/react';
import { createClient } from 'graphql-ws';
import { createRoot } from 'react-dom/client';
import { Shop } from './shop.js';

declare const STAFF_TOKEN: string;

const headers = { authorization: `Bearer ${STAFF_TOKEN}` };
const sockets = createClient({ url: `${location.origin.replace('http', 'ws')}/graphql`, connectionParams: headers });
const link = ApolloLink.split(
  ({ operationType }) => operationType === 'subscription',
  new GraphQLWsLink(sockets),
  new HttpLink({ headers }),
);

createRoot(document.getElementById('root') as HTMLElement).render(
  <ApolloProvider client={new ApolloClient({ link, cache: new InMemoryCache() })}>
    <Shop />
  </ApolloProvider>,
);
