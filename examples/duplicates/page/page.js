const form = document.querySelector('form');
const problem = document.querySelector('[role=alert]');
const view = document.querySelector('scope-progress');
const list = document.querySelector('scope-runs');

const labels = {
  counters: {
    files: { one: 'file', other: 'files' },
    copies: { one: 'needless copy', other: 'needless copies' },
  },
  resultNames: { sets: 'Sets of duplicates', files: 'Files in those sets', wastedBytes: 'Bytes wasted' },
};

view.labels = labels;
list.labels = labels;

// The token is all that a page needs to find its run again after a reload.
function show(token) {
  view.hidden = !token;
  view.token = token;
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  problem.textContent = '';
  try {
    const response = await fetch(form.verbose.checked ? '/runs?verbose' : '/runs', { method: 'POST' });
    if (!response.ok) throw new Error(await response.text());
    const { token } = await response.json();
    sessionStorage.setItem('token', token);
    sessionStorage.setItem('verbose', form.verbose.checked);
    show(token);
  } catch (error) {
    problem.textContent = `The job could not be started: ${error.message}`;
  }
});

form.verbose.checked = sessionStorage.getItem('verbose') === 'true';
show(sessionStorage.getItem('token'));

// Given as a function, so that the list fetches a new token when the server has restarted.
async function fetchFeedToken() {
  const response = await fetch('/feed');
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

if (await fetchFeedToken()) {
  list.hidden = false;
  list.token = fetchFeedToken;
}
