import { useQuery, useSubscription } from '@apollo/client/react';
import type { JSX } from 'react';
import { LiveShelfDocument, type PublishersQuery, ShelfDocument } from './generated.js';

export type Publisher = PublishersQuery['publishers']['nodes'][number];

interface Props {
  publisher: Publisher;
  others: Publisher[];
  isLive: boolean;
  cursors: string[];
  onTurn(cursors: string[]): void;
  onMove(book: string, to: string): void;
}

/** One page of a publisher's books. */
export function Shelf({ publisher, others, isLive, cursors, onTurn, onMove }: Props): JSX.Element {
  const variables = { id: publisher.id, after: cursors.at(-1) };
  // A page is fetched when it is turned to. While it is on show, the cache keeps it right.
  const { data, previousData, error } = useQuery(ShelfDocument, {
    variables,
    fetchPolicy: 'network-only',
    nextFetchPolicy: 'cache-first',
  });
  useSubscription(LiveShelfDocument, { variables, skip: !isLive, ignoreResults: true });
  const books = (data ?? previousData)?.publisher?.books;
  const next = data && books?.pageInfo.hasNextPage && books.pageInfo.endCursor;

  return (
    <section aria-label={publisher.name}>
      <h2>
        {publisher.name} <output>{books?.totalCount}</output>
      </h2>
      {error && <p role="alert">{error.message}</p>}
      <ul>
        {books?.nodes.map(({ id, title, price, authors }) => (
          <li key={id}>
            <h3>{title}</h3>
            <span className="price">{price}</span>
            <p>{authors.nodes.map(({ name }) => name).join(' and ') || 'No author yet'}</p>
            <select aria-label={`Move ${title}`} value="" onChange={({ target }) => onMove(id, target.value)}>
              <option value="" disabled>
                Move to
              </option>
              {others.map((other) => (
                <option key={other.id} value={other.id}>
                  {other.name}
                </option>
              ))}
            </select>
          </li>
        ))}
      </ul>
      <nav>
        <button type="button" disabled={cursors.length === 0} onClick={() => onTurn(cursors.slice(0, -1))}>
          Previous
        </button>
        Page {cursors.length + 1}
        <button type="button" disabled={!next} onClick={() => next && onTurn([...cursors, next])}>
          Next
        </button>
      </nav>
    </section>
  );
}
