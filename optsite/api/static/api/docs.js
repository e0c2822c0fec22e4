// A file of its own, because the content security policy allows no inline script.
const root = document.getElementById("docs");
const order = ["jobs", "studies", "kinds", "checks"];
SwaggerUIBundle({
  domNode: root,
  url: root.dataset.schema,
  validatorUrl: null,
  tagsSorter: (a, b) => order.indexOf(a) - order.indexOf(b),
  // Deep links would put a link inside each button, and highlighting has too little contrast.
  deepLinking: false,
  syntaxHighlight: false,
});
