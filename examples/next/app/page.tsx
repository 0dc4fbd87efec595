import { cookies } from 'next/headers';
import { startImport } from './actions';
import { Progress } from './progress';

export default async function Page() {
  const token = (await cookies()).get('import')?.value;
  return (
    <main>
      <h1>Price import</h1>
      <form action={startImport}>
        <label>
          Prices <input name="count" type="number" min={1} max={10_000} defaultValue={200} required />
        </label>
        <button type="submit">Start the import</button>
      </form>
      {token && <Progress token={token} />}
    </main>
  );
}
