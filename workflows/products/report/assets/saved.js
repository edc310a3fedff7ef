// Starting a saved report, whose data is within the page.

unpacked(JSON.parse(byId("data").textContent)).then((report) => {
  show(report);
  if (data.live) setInterval(drawHeadline, 60000); // it says when the report has grown old
});
