import { useMutation, useQuery } from '@apollo/client/react';
import { type JSX, useState } from 'react';
import { BookForm } from './book-form.js';
import { MoveBookDocument, PublishersDocument } from './generated.js';
import { Shelf } from './shelf.js';

export function Shop(): JSX.Element {
  const [isLive, setLive] = useState(new URLSearchParams(location.search).get('live') !== 'off');
  // For each publisher, the cursors of the pages turned so far.
  const [turned, setTurned] = useState<Record<string, string[]>>({});
  const { data, error } = useQuery(PublishersDocument);
  const [moveBook, move] = useMutation(MoveBookDocument, { errorPolicy: 'all' });
  const publishers = data?.publishers.nodes ?? [];
  const cursorOf = (id: string): string | undefined => turned[id]?.at(-1);
  const fault = error ?? move.error;

  return (
    <main>
      <header>
        <div>
          <h1>Bookshop</h1>
          <p>A book stores its publisher. Every list on this page is derived from that.</p>
        </div>
        <label className="switch">
          <input type="checkbox" checked={isLive} onChange={({ target }) => setLive(target.checked)} />
          Live updates
        </label>
      </header>
      {fault && <p role="alert">{fault.message}</p>}
      <div className="shelves">
        {publishers.map(({ id, name }) => (
          <Shelf
            key={id}
            publisher={{ id, name }}
            others={publishers.filter((other) => other.id !== id)}
            isLive={isLive}
            cursors={turned[id] ?? []}
            onTurn={(cursors) => setTurned({ ...turned, [id]: cursors })}
            onMove={(book, to) =>
              moveBook({ variables: { id: book, to, afterOld: cursorOf(id), afterNew: cursorOf(to) } })
            }
          />
        ))}
      </div>
      <BookForm publishers={publishers} cursorOf={cursorOf} />
    </main>
  );
}
