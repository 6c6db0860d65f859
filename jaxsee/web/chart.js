// A Plotly chart from JSON text, which Vue need not watch number by number.
const REST_MS = 600;

export default {
  template: "<div></div>",
  props: { chart: String },
  emits: ["point"],
  watch: {
    chart() {
      this.schedule();
    },
  },
  async mounted() {
    this.Plotly = (await import("nicegui-plotly")).Plotly;
    this.resizing = new ResizeObserver(() => this.isDrawn && this.$el.offsetParent && this.Plotly.Plots.resize(this.$el));
    this.resizing.observe(this.$el);
    this.schedule();
  },
  beforeUnmount() {
    clearTimeout(this.timer);
    this.resizing?.disconnect();
    this.Plotly?.purge(this.$el);
  },
  methods: {
    // What is out of sight waits until a slider rests.
    schedule() {
      const { top, bottom } = this.$el.getBoundingClientRect();
      this.$el.ariaBusy = "true";
      clearTimeout(this.timer);
      this.timer = setTimeout(this.draw, bottom >= 0 && top <= innerHeight ? 0 : REST_MS);
    },
    async draw() {
      if (!this.Plotly || !this.$el.isConnected) return;
      const drawing = this.chart;
      const { data, layout, config } = JSON.parse(drawing);
      await this.Plotly.react(this.$el, data, layout, config);
      if (!this.isDrawn) {
        this.$el.on?.("plotly_click", ({ points }) => this.$emit("point", points[0].x, points[0].y));
      }
      // The toolbar serves the mouse, and would else be several stops of the Tab key.
      for (const button of this.$el.querySelectorAll(".modebar-btn")) button.tabIndex = -1;
      this.isDrawn = true;
      this.$el.ariaBusy = String(drawing !== this.chart);
    },
  },
};
