import { CombinedGraphQLErrors } from '@apollo/client';
import { useMutation } from '@apollo/client/react';
import type { JSX } from 'react';
import { AddBookDocument } from './generated.js';
import type { Publisher } from './shelf.js';

const FIELDS = { title: 'Title', isbn: 'ISBN', price: 'Price' };

interface Props {
  publishers: Publisher[];
  cursorOf(publisher: string): string | undefined;
}

/** Each error's message, with the field of the input that it points at, if it is one of the form's. */
function faultsOf(error: { message: string } | undefined): { field?: string; message: string }[] {
  if (!CombinedGraphQLErrors.is(error)) return error ? [{ message: error.message }] : [];
  return error.errors.map(({ message, extensions }) => {
    const [, field = ''] = (extensions?.inputPath as string[] | undefined) ?? [];
    return { message, field: field in FIELDS ? field : undefined };
  });
}

export function BookForm({ publishers, cursorOf }: Props): JSX.Element {
  const [addBook, { error, loading }] = useMutation(AddBookDocument, { errorPolicy: 'all' });
  const alertsFor = (name?: string): JSX.Element[] =>
    faultsOf(error)
      .filter(({ field }) => field === name)
      .map(({ message }) => (
        <span role="alert" key={message}>
          {message}
        </span>
      ));

  async function submit(form: HTMLFormElement): Promise<void> {
    const value = (name: string): string => String(new FormData(form).get(name));
    const id = value('publisher');
    const input = { title: value('title'), isbn: value('isbn'), price: value('price'), publisher: { connect: { id } } };
    const result = await addBook({ variables: { input, after: cursorOf(id) } });
    if (!result.error) form.reset();
  }

  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        void submit(event.currentTarget);
      }}
    >
      <h2>Add a book</h2>
      {Object.entries(FIELDS).map(([name, label]) => (
        <label key={name}>
          {label}
          <input name={name} required aria-invalid={alertsFor(name).length > 0} />
          {alertsFor(name)}
        </label>
      ))}
      <label>
        Publisher
        <select name="publisher">
          {publishers.map(({ id, name }) => (
            <option key={id} value={id}>
              {name}
            </option>
          ))}
        </select>
      </label>
      <button type="submit" disabled={loading}>
        Add
      </button>
      {alertsFor(undefined)}
    </form>
  );
}
