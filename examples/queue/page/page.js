const form = document.querySelector('form');
const problem = document.querySelector('[role=alert]');
const view = document.querySelector('scope-progress');

function sampleRow(row) {
  if (row % 450 === 0) return `item-${row},free`;
  return row % 97 === 0 ? `item-${row},` : `item-${row},${row / 4}`;
}

const sample = () => Array.from({ length: 1000 }, (_, index) => sampleRow(index + 1)).join('\n');

function show(token) {
  view.hidden = !token;
  view.token = token;
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  problem.textContent = '';
  try {
    const response = await fetch('/runs', { method: 'POST', body: form.prices.files[0] ?? sample() });
    if (!response.ok) throw new Error(await response.text());
    const { token } = await response.json();
    sessionStorage.setItem('upload', token);
    show(token);
  } catch (error) {
    problem.textContent = `The upload failed: ${error.message}`;
  }
});

show(sessionStorage.getItem('upload'));
